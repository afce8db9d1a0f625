version: "2"

run:
  tests: true
  build-tags: [apps]
  allow-serial-runners: true # wait for another run in place of failing

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - misspell
    - nilnesserr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard: # the arrows of docs/architecture.md
      rules:
        leaves:
          list-mode: lax
          files: ['${config-path}/internal/sqltext/*.go', '${config-path}/internal/connect/*.go', '${config-path}/internal/version/*.go', '${config-path}/internal/inclusion/*.go', '${config-path}/sqlgen/internal/collect/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/connect/scram
            - github.com/permsync/permsync/internal/sqltext
        schema:
          list-mode: lax
          files: ['${config-path}/schema/*.go', '${config-path}/internal/rolename/*.go', '${config-path}/internal/catalog/membership/*.go', '${config-path}/internal/review/*.go', '${config-path}/sqlgen/internal/problem/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/catalog/sqlbody
            - github.com/permsync/permsync/internal/catalog/details
            - github.com/permsync/permsync/internal/connect/observer
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
        objects:
          list-mode: lax
          files: ['${config-path}/sqlgen/internal/objects/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/sqlgen/internal/collect
            - github.com/permsync/permsync/sqlgen/internal/problem
        filter:
          list-mode: lax
          files: ['${config-path}/sqlgen/internal/filter/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/sqlgen/internal/collect
            - github.com/permsync/permsync/sqlgen/internal/problem
            - github.com/permsync/permsync/sqlgen/internal/objects
        resolve:
          list-mode: lax
          files: ['${config-path}/sqlgen/internal/resolve/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/catalog/needs
            - github.com/permsync/permsync/internal/catalog/details
            - github.com/permsync/permsync/internal/catalog/sqlbody
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/inclusion
            - github.com/permsync/permsync/internal/catalog/membership
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/sqlgen/internal/collect
            - github.com/permsync/permsync/sqlgen/internal/problem
            - github.com/permsync/permsync/sqlgen/internal/objects
            - github.com/permsync/permsync/sqlgen/internal/filter
        readers:
          list-mode: lax
          files: ['${config-path}/sqlgen/internal/can/*.go', '${config-path}/sqlgen/internal/check/*.go', '${config-path}/sqlgen/internal/matrix/*.go', '${config-path}/sqlgen/internal/diff/*.go', '${config-path}/sqlgen/internal/rowset/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/catalog/needs
            - github.com/permsync/permsync/internal/catalog/details
            - github.com/permsync/permsync/internal/catalog/sqlbody
            - github.com/permsync/permsync/internal/suggest
            - github.com/permsync/permsync/sqlgen/internal/rowset
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/sqlgen/internal/collect
            - github.com/permsync/permsync/sqlgen/internal/problem
            - github.com/permsync/permsync/sqlgen/internal/objects
            - github.com/permsync/permsync/sqlgen/internal/filter
            - github.com/permsync/permsync/sqlgen/internal/resolve
            - github.com/permsync/permsync/internal/review
            - github.com/permsync/permsync/internal/audit/accessdiff
        sqlgen:
          list-mode: lax
          files: ['${config-path}/sqlgen/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/catalog/membership
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/internal/review
            - github.com/permsync/permsync/internal/audit/accessdiff
            - github.com/permsync/permsync/triggers
            - github.com/permsync/permsync/internal/suggest
            - github.com/permsync/permsync/sqlgen/internal
        installers:
          list-mode: lax
          files: ['${config-path}/triggers/*.go', '${config-path}/migrations/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/connect/observer
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/connect
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/triggers
        sync:
          list-mode: lax
          files: ['${config-path}/sync/*.go', '!$test']
          deny: [{pkg: github.com/permsync/permsync/, desc: not below this package}]
          allow:
            - github.com/permsync/permsync/internal/connect/observer
            - github.com/permsync/permsync/schema
            - github.com/permsync/permsync/internal/sqltext
            - github.com/permsync/permsync/internal/connect
            - github.com/permsync/permsync/internal/rolename
            - github.com/permsync/permsync/triggers
            - github.com/permsync/permsync/migrations
            - github.com/permsync/permsync/sqlgen
        transfer:
          list-mode: lax
          files: ['${config-path}/internal/transfer/**', '!$test']
          deny:
            - {pkg: github.com/permsync/permsync/internal/admin, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/audit, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/ops, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/demo, desc: not below this package}
        audit:
          list-mode: lax
          files: ['${config-path}/internal/audit/**', '!$test']
          deny:
            - {pkg: github.com/permsync/permsync/internal/admin, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/ops, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/demo, desc: not below this package}
        ops:
          list-mode: lax
          files: ['${config-path}/internal/ops/**', '!$test']
          deny:
            - {pkg: github.com/permsync/permsync/internal/admin, desc: not below this package}
            - {pkg: github.com/permsync/permsync/internal/demo, desc: not below this package}
        product:
          list-mode: lax
          files: ['$all', '!${config-path}/internal/tests/**', '!${config-path}/internal/tools/**', '!$test']
          deny:
            - {pkg: github.com/permsync/permsync/internal/tests, desc: only tests import it}
            - {pkg: github.com/permsync/permsync/internal/tools, desc: nothing imports it}
    errcheck:
      exclude-functions:
        - (*github.com/jackc/pgx/v5.Conn).Close
        - (*github.com/jackc/pgx/v5/pgconn.PgConn).Close
        - (github.com/jackc/pgx/v5.Tx).Rollback
    misspell:
      mode: restricted # comments only: table names and test data are in Spanish
      ignore-rules: [columnas, comando, comandos, clientes, producto, productos, ventas]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
