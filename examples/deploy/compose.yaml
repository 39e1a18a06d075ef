# Two nodes of the saml-stuck broker on PostgreSQL, behind nginx. docs/deploy.md has the steps.

x-broker: &broker
  build: .
  # The owner of ./broker, as UID:GID.
  user: ${BROKER_USER:?Set BROKER_USER in .env}
  environment:
    DATABASE_URL: postgres://stuck:${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}@postgres/stuck
  depends_on:
    postgres:
      condition: service_healthy
  read_only: true
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
  # A core dump would hold the master key.
  ulimits:
    core: 0

x-node: &node
  <<: *broker
  volumes: ['./broker:/broker:ro']
  restart: unless-stopped
  # The broker gives requests in flight 10 seconds.
  stop_grace_period: 20s

services:
  # Run once, with the rest of init's flags. It fills ./broker and starts the keyring.
  init:
    <<: *broker
    profiles: [init]
    volumes: ['./broker:/broker', './metadata:/metadata:ro']
    entrypoint:
      - node
      - /opt/saml-stuck/node_modules/saml-stuck/dist/src/cli/main.js
      - init
      - /broker
      - --postgres
      - --node=node1:8400
      - --node=node2:8400
      - --tls-cert=/tls/fullchain.pem
      - --tls-key=/tls/privkey.pem

  node1: *node
  node2: *node

  # Only nginx has a published port, so nobody outside reaches a node or the database.
  nginx:
    image: nginx:stable
    ports: ['443:443']
    volumes: ['./broker/nginx.conf:/etc/nginx/conf.d/default.conf:ro', './tls:/tls:ro']
    depends_on: [node1, node2]
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: stuck
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    # A folder and not a volume, so that `docker compose down --volumes` cannot delete the keys.
    volumes: ['./postgres:/var/lib/postgresql/data']
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=stuck]
      interval: 2s
      retries: 30
    restart: unless-stopped
