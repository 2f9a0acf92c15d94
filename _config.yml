# `lrmar book` executes the chapters itself and then builds with this file.
title: lrmar
author: The lrmar developers
copyright: "2026"

execute:
  execute_notebooks: "off"

html:
  favicon: book/_static/favicon.svg

repository:
  url: ""

latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [book/references.bib]

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - lrmar.publish.extension
  config:
    language: en_GB
    include_patterns: [index.md, book/*.md, book/labs/*.ipynb, notebooks/*.ipynb]
    myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]
    myst_heading_anchors: 3
    smartquotes_action: q
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_attr_annotations: false
    napoleon_use_rtype: false
    mathjax_path: mathjax/tex-chtml.js
    default_role: literal
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_show_copyright: false
    html_use_index: false
    html_context:
      default_mode: light
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []
      search_bar_text: Search
      use_download_button: true
      use_fullscreen_button: false
