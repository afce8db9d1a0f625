-- A small ERP: three stores, their sales and the payroll.

CREATE SCHEMA sales;
CREATE SCHEMA hr;

CREATE TABLE sales.store (
    id   integer PRIMARY KEY,
    city text NOT NULL
);
INSERT INTO sales.store VALUES (1, 'Quito'), (2, 'Cuenca'), (3, 'Loja');

CREATE TABLE sales.store_manager (
    store_id integer REFERENCES sales.store,
    manager  text,
    PRIMARY KEY (manager, store_id)
);
INSERT INTO sales.store_manager VALUES (1, 'bruno'), (2, 'elena'), (3, 'elena');

CREATE TABLE sales.sale (
    id       serial PRIMARY KEY,
    store_id integer NOT NULL REFERENCES sales.store,
    seller   text NOT NULL,
    item     text NOT NULL,
    total    numeric(10, 2) NOT NULL
);
CREATE INDEX ON sales.sale (store_id);
CREATE INDEX ON sales.sale (seller);
INSERT INTO sales.sale (store_id, seller, item, total) VALUES
    (1, 'ana', 'kettle', 35), (1, 'diego', 'lamp', 60), (2, 'ana', 'desk', 240),
    (2, 'diego', 'chair', 85), (3, 'diego', 'rug', 120);

CREATE TABLE hr.payroll (
    employee text PRIMARY KEY,
    job      text NOT NULL,
    salary   numeric(10, 2) NOT NULL
);
INSERT INTO hr.payroll VALUES
    ('ana', 'seller', 1400), ('bruno', 'manager', 2300), ('carla', 'accountant', 2100),
    ('diego', 'seller', 1450), ('elena', 'manager', 2400);
