format: jb-book
root: book/preface
parts:
  - caption: Start
    chapters:
      - file: lessons/00_start_here
  - caption: "Toolkit: deterministic models"
    chapters:
      - file: lessons/toolkit/01_formulation
  - caption: Manual
    chapters:
      - file: book/running
      - file: book/tables
      - file: book/library
      - file: book/benchmarks
      - file: book/contributing
