format: jb-book
root: book/preface
parts:
  - caption: "Start"
    chapters:
      - file: lessons/00_start_here
  - caption: "Toolkit: deterministic models"
    chapters:
      - file: lessons/toolkit/01_formulation
      - file: lessons/toolkit/02_positivity
      - file: lessons/toolkit/03_equilibria
      - file: lessons/toolkit/04_r0
      - file: lessons/toolkit/05_lyapunov
  - caption: "Wedajo: infected immigrants"
    chapters:
      - file: lessons/wedajo/06_bounds
      - file: lessons/wedajo/07_threshold
  - caption: "Taftaf: crowding"
    chapters:
      - file: lessons/taftaf/08_crowding
      - file: lessons/taftaf/09_negative_r0
      - file: lessons/taftaf/10_two_proofs
  - caption: "Toolkit: chance"
    chapters:
      - file: lessons/toolkit/11_chance
      - file: lessons/toolkit/12_brownian_motion
      - file: lessons/toolkit/13_table_to_sde
      - file: lessons/toolkit/14_ito
      - file: lessons/toolkit/15_schemes
  - caption: "Wedajo and Taftaf, with chance"
    chapters:
      - file: lessons/wedajo/16_imported_cases
      - file: lessons/taftaf/17_half_a_mosquito
  - caption: "Rafiq: four schemes"
    chapters:
      - file: lessons/rafiq/18_no_mosquitoes
      - file: lessons/rafiq/19_two_sdes
      - file: lessons/rafiq/20_safe_steps
      - file: lessons/rafiq/21_false_cycles
  - caption: "Zhou: shared bites"
    chapters:
      - file: lessons/zhou/22_shared_bites
      - file: lessons/zhou/23_backward_bifurcation
      - file: lessons/zhou/24_noisy_populations
      - file: lessons/zhou/25_tipping_point
  - caption: "The ajmas paper: from table to SDE"
    chapters:
      - file: lessons/ajmas/26_two_species
      - file: lessons/ajmas/27_any_start
      - file: lessons/ajmas/28_missing_transitions
      - file: lessons/ajmas/29_chance_extinction
  - caption: "Projects"
    chapters:
      - file: lessons/projects/30_control
      - file: lessons/projects/31_your_paper
  - caption: "Assignments"
    chapters:
      - file: lessons/assignments/release/nets/nets
      - file: lessons/assignments/release/vaccine/vaccine
      - file: lessons/assignments/release/treatment/treatment
      - file: lessons/assignments/release/seasons/seasons
      - file: lessons/assignments/release/highland/highland
      - file: lessons/assignments/release/larvae/larvae
  - caption: "Look it up"
    chapters:
      - file: book/scorecard
      - file: book/models
      - file: book/notation
      - file: book/glossary
      - file: book/references
  - caption: "For instructors"
    chapters:
      - file: book/teaching
      - file: book/marking
      - file: book/hub
  - caption: "Manual"
    chapters:
      - file: book/running
      - file: book/tables
      - file: book/library
      - file: book/reference
      - file: book/benchmarks
      - file: book/contributing
