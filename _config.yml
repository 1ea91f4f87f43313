title: "Malaria Models: Read, Reproduce, Repair"
author: the Malaria Models project
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", "**/.*", _build, dist, malaria_teach, tests, tools, README.md, conftest.py]

execute:
  # A cache would miss changes to the library.
  execute_notebooks: force
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions: [sphinx_proof, sphinx_exercise, sphinx-mathjax-offline]
  local_extensions:
    course_pages: book/_ext
  config:
    html_static_path: [book/_static]
    html_css_files: [course.css]
    html_js_files: [[explorer.js, {defer: defer}]]
    html_show_copyright: false
    html_context: {default_mode: auto}
    myst_heading_anchors: 3
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    html_theme_options:
      navbar_persistent: []
      use_download_button: true
      home_page_in_toc: true
