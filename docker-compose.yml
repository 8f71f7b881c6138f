# `docker compose up`, then open http://127.0.0.1:5173/?user=writer. See docs/deployment.md.

x-yrelay: &yrelay
  build: .
  depends_on:
    secrets:
      condition: service_completed_successfully
    redis:
      condition: service_started
    s3:
      condition: service_started
  volumes:
    - secrets:/secrets:ro
  environment:
    REDIS_FILE: /secrets/redis-url
    S3_ENDPOINT: http://s3:8333
    S3_ACCESS_KEY: yrelay
    S3_SECRET_KEY_FILE: /secrets/s3-secret-key
    AUTH_PUBLIC_KEY_FILE: /secrets/auth-public-key
    AUTH_PERM_CALLBACK: http://demo:5173/permissions
  # The memory for folds and JSON follows this limit. See docs/memory.md.
  mem_limit: 1536m
  read_only: true
  restart: unless-stopped

name: yrelay

services:
  balancer:
    image: caddy:2.10-alpine
    depends_on:
      - server-1
      - server-2
    volumes:
      - ./deploy/caddy/Caddyfile:/etc/caddy/Caddyfile:ro
    environment:
      YRELAY_SITE: ':3002'
    ports:
      - '127.0.0.1:3002:3002'
    restart: unless-stopped

  # It gives a token to anyone who asks, so it is published on loopback alone.
  demo:
    build:
      context: .
      target: demo
    depends_on:
      secrets:
        condition: service_completed_successfully
    volumes:
      - secrets:/secrets:ro
    environment:
      AUTH_PRIVATE_KEY_FILE: /secrets/auth-private-key
      RELAY_URL: ws://127.0.0.1:3002
    ports:
      - '127.0.0.1:5173:5173'
    restart: unless-stopped
    init: true

  redis:
    image: redis:7.4-alpine
    depends_on:
      secrets:
        condition: service_completed_successfully
    volumes:
      - redis:/data
      - secrets:/secrets:ro
    # Until a worker has saved them, edits are here and nowhere else.
    command: redis-server /secrets/redis.conf --appendonly yes --maxmemory-policy noeviction
    restart: unless-stopped

  s3:
    image: chrislusf/seaweedfs:4.48
    depends_on:
      secrets:
        condition: service_completed_successfully
    volumes:
      - s3:/data
      - secrets:/secrets:ro
    # The master, the volume server and the filer ask for no key, so they listen only inside the container.
    command: >-
      server -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.volumePreallocate=false -master.volumeSizeLimitMB=256
      -master.telemetry=false -s3 -s3.ip.bind=0.0.0.0 -s3.config=/secrets/s3.json
    restart: unless-stopped

  secrets:
    build:
      context: .
      target: demo
    volumes:
      - secrets:/secrets
    command: node deploy/compose/secrets.js /secrets
    # A new volume belongs to root.
    user: root

  server-1:
    command: server
    <<: *yrelay

  server-2:
    command: server
    <<: *yrelay

  worker:
    command: worker
    <<: *yrelay

volumes:
  redis:
  s3:
  secrets:
