version: 1
settings:
  datastores: one
  gateway: pool
  notify: "on"
  public: named
  retention: forever
datastores:
  - code: main
actions:
  - code: getSales
    description: Ver ventas
    type: existing-data
    privileges: [SELECT]
profiles:
  - code: AUDITORÍA
    description: Lee todo
    permissions:
      - {object: ventas.*, action: SELECT}
      - {object: ventas.count_sales(), action: PROMOTE}
      - {object: ventas.secret, action: ALL, exclude: true}
  - code: COSTES
    description: Costes
    public: null
    active: false
  - code: ROOT
    description: Todo
    super: true
  - code: TODOS
    description: Todos
    public: true
    permissions:
      - {object: ventas.count_sales, action: EXECUTE}
  - code: VENTAS
    description: Ventas y facturación
    number: "0042"
    order: 10
    type: OPERATOR
    includes:
      - ZONA
    permissions:
      - {object: Informes, action: MENU}
      - object: ventas.line
        action: SELECT
        columns: [id]
        filter: {sale_id: {$visible: ventas.sale.id}}
      - object: ventas.sale
        action: getSales
        filter: {store: {$linked: {user: user_id, table: user_store, column: store_id}}}
  - code: VISITA
    description: Visitantes
    anonymous: true
    permissions:
      - {object: notice, action: SELECT}
  - code: ZONA
    description: Su zona
    permissions:
      - object: ventas.sale
        action: SELECT
        filter: {zone: {$user: zone}}
guards:
  - {object: ventas.sale, column: cost, action: SELECT, profile: COSTES}
restrictions:
  - object: ventas.sale
    action: ALL
    filter: {zone.$ne: closed}
users:
  - code: ana
    name: Ana
    key: "6"
    profiles:
      - profile: VENTAS
        from: 2026-01-01T00:00:00Z
        until: infinity
      - COSTES
  - code: bob
    attributes: {zone: south}
    profiles:
      - ZONA
      - profile: ROOT
        until: 2026-01-01T00:00:00Z
  - code: ldap
    external: true
    profiles:
      - AUDITORÍA
  - code: "off"
    enabled: false
    profiles:
      - VENTAS
  - code: root
    profiles:
      - ROOT
