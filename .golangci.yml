version: "2"
linters:
  enable: [bodyclose, copyloopvar, errorlint, gocritic, intrange, misspell, nilerr, nolintlint, revive, unconvert, unparam, usetesting]
  settings:
    errcheck:
      exclude-functions:
        # Files that are only read. Those that are written have their errors checked.
        - (*os.File).Close
        - (*os.Root).Close
        - (github.com/huffar/huffar/archive/disk/internal/fsys.Handle).Close
        - (*github.com/huffar/huffar/archive.Reader).Close
        - (*github.com/huffar/huffar/archive/remote.File).Close
        - (net.Listener).Close
        - os.RemoveAll
        # These write to standard error, or to a bufio.Writer whose Flush is checked.
        - fmt.Fprintf
        - fmt.Fprintln
    nolintlint:
      require-explanation: true
      allow-unused: true # some apply to other systems
    staticcheck:
      checks: [all, -ST1001] # avo and the test fixtures are made for dot imports
  exclusions:
    rules:
      - { linters: [revive], text: "dot-imports" }
      # io.EOF is never wrapped, and an error that wraps it does not mean the end.
      - { linters: [errorlint], source: '[!=]= io\.EOF' }
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
