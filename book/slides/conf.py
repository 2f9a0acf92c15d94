"""Sphinx's settings for the slides, which `lrmar book` builds beside the book."""

extensions = ["myst_parser", "sphinx_revealjs", "lrmar.publish.slides"]
root_doc = "lecture_1"
language = "en_GB"
smartquotes_action = "q"
templates_path = ["_templates"]
exclude_patterns = ["_*"]

myst_enable_extensions = ["attrs_block", "colon_fence", "dollarmath"]
# The book's pages are not part of this Sphinx project. `lrmar.publish.slides` checks links to them.
myst_all_links_external = True

revealjs_static_path = ["_static"]
revealjs_use_section_ids = True
