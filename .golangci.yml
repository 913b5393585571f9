version: "2"
run:
  tests: true
linters:
  default: standard
  enable: [depguard, errorlint, misspell, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    # Imports follow the data; docs/architecture.md draws the order. Tests may import anything.
    misspell:
      ignore-rules: [temperatuur, indicativo, latitudine] # column names in other languages
    depguard:
      rules:
        maths:
          list-mode: lax
          files: ["**/kernels/*.go", "**/cpu/*.go", "**/gpu/*.go", "!$test"]
          deny: &ours [{pkg: github.com/geokern/geokern, desc: imports follow the data; see docs/architecture.md}]
          allow: [github.com/geokern/geokern/kernels, github.com/geokern/geokern/internal/base/pages]
        base:
          list-mode: lax
          files: ["**/internal/base/**", "!$test"]
          deny: *ours
          allow: [github.com/geokern/geokern/internal/base]
        store:
          list-mode: lax
          files: ["**/internal/store/**", "**/train/*.go", "!$test"]
          deny: *ours
          allow: [github.com/geokern/geokern/kernels, github.com/geokern/geokern/internal/base, github.com/geokern/geokern/internal/store]
        data:
          list-mode: lax
          files: ["**/internal/data/**", "**/internal/report/**", "!**/internal/report/server/**", "!$test"]
          deny: *ours
          allow:
            - github.com/geokern/geokern/kernels
            - github.com/geokern/geokern/internal/base
            - github.com/geokern/geokern/internal/store
            - github.com/geokern/geokern/internal/data
            - github.com/geokern/geokern/internal/report/output
        data-writes-no-results:
          list-mode: lax
          files: ["**/internal/data/**", "!$test"]
          deny: [{pkg: github.com/geokern/geokern/internal/report, desc: readers know nothing of results}]
        job:
          list-mode: lax
          files: ["**/internal/job/**", "!$test"]
          deny:
            - {pkg: github.com/geokern/geokern$, desc: package geokern calls the jobs}
            - {pkg: github.com/geokern/geokern/cpu, desc: a job takes a Backend and never asks which}
            - {pkg: github.com/geokern/geokern/gpu, desc: a job takes a Backend and never asks which}
            - {pkg: github.com/geokern/geokern/internal/dev, desc: it is for tests and tools}
            - {pkg: github.com/geokern/geokern/internal/report/server, desc: the server calls the jobs}
        flags:
          list-mode: lax
          files: ["!**/cmd/**", "!**/internal/dev/describe/**"] # which lists them for Python and Spark
          deny: [{pkg: github.com/spf13, desc: only the command knows flags}]
formatters:
  enable: [gofmt]
