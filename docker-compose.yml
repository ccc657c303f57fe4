# docker compose up                            One container, on port 8000.
# docker compose --profile cluster up proxy    A cluster, on port 8080. Set CLUSTER_SECRET first.
#
# Both listen on loopback, unless LISTEN names another address. FEEDS names a file of feeds in
# FEEDS_FOLDER, by default ./examples. See docs/reference/operations.md.

name: skydrip

x-skydrip: &skydrip
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-feeds: &feeds ${FEEDS_FOLDER:-./examples}:/feeds:ro

x-settings: &settings
  SKYDRIP_FEEDS: ${FEEDS:+/feeds/${FEEDS}}
  SKYDRIP_TOKEN: ${SKYDRIP_TOKEN:-}
  SKYDRIP_PRIVATE: ${SKYDRIP_PRIVATE:-}

x-member: &member
  <<: *skydrip
  profiles: [cluster]
  environment:
    <<: *settings
    SKYDRIP_DATABASE: postgresql://skydrip@database/skydrip
    PGPASSWORD: ${CLUSTER_SECRET:-}
    SKYDRIP_STORE: s3://skydrip/packs
    SKYDRIP_S3_ENDPOINT: http://store:8333
    SKYDRIP_S3_KEY: skydrip
    SKYDRIP_S3_SECRET: ${CLUSTER_SECRET:-}
    SKYDRIP_WORKERS: "true"
    # Only the proxy can reach the servers.
    SKYDRIP_PROXIES: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
  volumes: [*feeds]
  networks: [cluster]
  depends_on:
    database: { condition: service_healthy }
    store: { condition: service_healthy }

services:
  skydrip:
    <<: *skydrip
    environment: *settings
    ports: ["${LISTEN:-127.0.0.1}:8000:8000"]
    volumes: ["data:/data", *feeds]

  proxy:
    profiles: [cluster]
    image: nginxinc/nginx-unprivileged:stable-alpine
    restart: unless-stopped
    ports: ["${LISTEN:-127.0.0.1}:8080:8080"]
    volumes: ["./deploy/nginx.conf:/etc/nginx/nginx.conf:ro"]
    networks: [cluster]
    # nginx looks the servers' addresses up only when it starts.
    depends_on:
      server-1: { condition: service_healthy, restart: true }
      server-2: { condition: service_healthy, restart: true }
      worker: { condition: service_started }

  server-1: *member
  server-2: *member

  worker:
    <<: *member
    command: [skydrip, worker]
    healthcheck: { disable: true }

  database:
    profiles: [cluster]
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: skydrip
      POSTGRES_PASSWORD: ${CLUSTER_SECRET:-}
    volumes: ["database:/var/lib/postgresql/data"]
    networks: [cluster]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, skydrip]
      interval: 5s
      start_period: 60s

  # SeaweedFS syncs neither what comes by S3 nor its indexes, so the kernel is told to.
  store-sync:
    <<: *skydrip
    profiles: [cluster]
    restart: "no"
    user: root
    cap_add: [DAC_OVERRIDE, FOWNER] # The files are SeaweedFS's.
    command: [python, -m, skydrip.server.durability, /store]
    volumes: ["store:/store"]
    network_mode: none
    healthcheck: { disable: true }

  # Only its S3 port asks for a key, so keep other containers off this network.
  store:
    profiles: [cluster]
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command:
      - server
      - -dir=/data
      - -ip=store
      - -ip.bind=0.0.0.0
      - -s3
      - -s3.port.iceberg=0
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
    environment:
      AWS_ACCESS_KEY_ID: skydrip
      AWS_SECRET_ACCESS_KEY: ${CLUSTER_SECRET:-}
    volumes: ["store:/data"]
    networks: [cluster]
    depends_on:
      store-sync: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]
      interval: 5s
      start_period: 60s

networks:
  cluster:

volumes:
  data:
  database:
  store:
