# A scheduler, workers and the command, with mutual TLS and no published port. See docs/guide/cluster.md.
name: dqtree

x-common: &common
  image: dqtree:local
  pull_policy: never
  # The keys are mounted with their owner and mode, so this must be the user who made them.
  user: "${DQTREE_USER:-10001:10001}"
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-tls: &tls
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /run/secrets/ca.pem

services:
  scheduler:
    <<: *common
    # dask serves HTTP even without a dashboard, and by default on all interfaces.
    command: [dask, scheduler, --protocol, tls, --port, "8786",
              --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment:
      <<: *tls
      DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /run/secrets/scheduler.pem
      DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__KEY: /run/secrets/scheduler.key
    secrets: [ca.pem, scheduler.pem, scheduler.key]

  worker:
    <<: *common
    command: [dask, worker, "tls://scheduler:8786", --nthreads, "2", --memory-limit, 4GiB,
              --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment:
      <<: *tls
      DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /run/secrets/worker.pem
      DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY: /run/secrets/worker.key
    secrets: [ca.pem, worker.pem, worker.key]
    volumes: ["${DQTREE_DATA:-./data}:/data"]  # workers read stores, and write those of `import`
    depends_on: [scheduler]
    restart: on-failure

  client:
    <<: *common
    profiles: [client]  # for `docker compose run`; `up` leaves it out
    entrypoint: [dqtree]
    command: [--help]
    working_dir: /data
    environment:
      <<: *tls
      DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /run/secrets/client.pem
      DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY: /run/secrets/client.key
    secrets: [ca.pem, client.pem, client.key]
    volumes: ["${DQTREE_DATA:-./data}:/data"]

secrets:
  ca.pem: {file: ./certificates/ca.pem}
  scheduler.pem: {file: ./certificates/scheduler.pem}
  scheduler.key: {file: ./certificates/scheduler.key}
  worker.pem: {file: ./certificates/worker.pem}
  worker.key: {file: ./certificates/worker.key}
  client.pem: {file: ./certificates/client.pem}
  client.key: {file: ./certificates/client.key}
