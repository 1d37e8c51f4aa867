# Alone:          docker compose up standalone
# In an Open5GS:  LAB_NETWORK=its_docker_network docker compose up open5gs
x-common: &common
  image: tsctsf
  build: ../..
  # Published to this machine only.
  ports: ["127.0.0.1:7777:7777"]
  # Lets an AF on this machine give http://host.docker.internal:PORT as its callback.
  extra_hosts: ["host.docker.internal:host-gateway"]
  environment:
    # If it is empty, one is generated and logged.
    TSCTSF_CONTROL_TOKEN: ${TSCTSF_CONTROL_TOKEN:-}
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped

services:
  standalone:
    <<: *common
    profiles: [standalone]
    volumes: ["standalone:/data", "./standalone.yaml:/etc/tsctsf.yaml:ro"]

  open5gs:
    <<: *common
    profiles: [open5gs]
    volumes: ["open5gs:/data", "./open5gs.yaml:/etc/tsctsf.yaml:ro"]
    networks:
      lab: {aliases: [tsctsf]}

volumes:
  standalone:
  open5gs:

networks:
  lab:
    name: ${LAB_NETWORK:-open5gs}
    external: true
