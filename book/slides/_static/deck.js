// MathJax cannot measure the text of a hidden slide, and its menu offers parts that the site lacks.
window.MathJax = { chtml: { matchFontHeight: false, scale: 1.08 }, options: { enableMenu: false } };

// A deck is a plain page, with its notes, until reveal.js takes it over. On a phone it stays one,
// since a whole slide would be too small to read. The speaker's view asks for "receiver".
const asked = new URLSearchParams(location.search);
const wantsSlides = ["present", "print-pdf", "receiver"].some((view) => asked.has(view));

if (wantsSlides || (!asked.has("read") && innerWidth > 600)) {
  document.querySelector(".deck").classList.replace("reading", "reveal");
  for (const notes of document.querySelectorAll("aside.notes")) {
    notes.parentNode.dataset.timing = 60 * notes.dataset.minutes;
  }
  Reveal.initialize({
    width: 1200,
    height: 675,
    margin: 0.07,
    center: false,
    display: "flex",
    hash: true,
    transition: "none",
    slideNumber: "c/t",
    controlsTutorial: false,
    scrollActivationWidth: null,
    pdfSeparateFragments: false,
    defaultTiming: 120, // switches on the pacing timer in the speaker's view
    plugins: [RevealNotes, RevealZoom],
  });
} else {
  // A tap opens a figure at its full size.
  for (const figure of document.querySelectorAll("figure img")) {
    const link = Object.assign(document.createElement("a"), { href: figure.src });
    figure.replaceWith(link);
    link.append(figure);
  }
}
