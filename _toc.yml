format: jb-book
root: book/index
parts:
  - caption: Verdicts
    chapters:
      - file: book/scorecard
  - caption: Model
    chapters:
      - file: book/model/lineages
      - file: book/model/inheritance
      - file: book/model/missing-cells
  - caption: Estimators
    chapters:
      - file: book/estimators/pooling
      - file: book/estimators/estimating
      - file: book/estimators/five-tests
  - caption: Evidence
    chapters:
      - file: book/evidence/ecoli-paper
      - file: book/evidence/ecoli-films
      - file: book/evidence/simulation-study
  - caption: Proofs as checks
    chapters:
      - file: book/proofs/one-tree-to-many
      - file: book/proofs/observation-process
      - file: book/proofs/large-numbers
      - file: book/proofs/limit-theorems
  - caption: In practice
    chapters:
      - file: book/practice/own-data
      - file: book/practice/assumptions
      - file: book/practice/planning
  - caption: Back matter
    chapters:
      - file: book/errata
      - file: book/teachers
  - caption: Reference
    chapters:
      - file: book/reference/notation
      - file: book/reference/api
      - file: book/reference/command-line
      - file: book/reference/formats
      - file: book/reference/benchmarks
      - file: book/reference/references
