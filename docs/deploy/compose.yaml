# PostgreSQL, the migration and the sidecar. From this folder:
#   POSTGRES_PASSWORD=... WORKER_PASSWORD=... docker compose up --build
name: permsync

x-permsync: &permsync
  build:
    context: ../..
    dockerfile: docs/deploy/Dockerfile
  read_only: true
  cap_drop: [ALL]

services:
  db:
    image: postgres:18
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      WORKER_PASSWORD: ${WORKER_PASSWORD:?set WORKER_PASSWORD}
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - data:/var/lib/postgresql
      - ./init.sql:/docker-entrypoint-initdb.d/init.sql:ro
    healthcheck:
      # Over TCP, which the image opens only once init.sql has run.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 2s
      retries: 30

  # As the superuser, so that it adds the event trigger. The sidecar never gets this password.
  migrate:
    <<: *permsync
    command: [migrate, --owner, permsync]
    environment:
      PERMSYNC_DATABASE_URL: postgres://postgres@db/app
      PGPASSWORD: ${POSTGRES_PASSWORD}
    depends_on:
      db: {condition: service_healthy}

  permsync:
    <<: *permsync
    command: [serve, --listen, ":9187"]
    environment:
      PERMSYNC_DATABASE_URL: postgres://permsync@db/app
      PGPASSWORD: ${WORKER_PASSWORD}
    ports: ["127.0.0.1:9187:9187"]
    restart: unless-stopped
    depends_on:
      migrate: {condition: service_completed_successfully}

volumes:
  data:
