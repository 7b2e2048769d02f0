# A Host can be declared before it enrolls. Its labels decide which policies select it.
apiVersion: sentinel.dev/v1
kind: Host
metadata:
  name: staging-1
  labels: { env: staging }
---
apiVersion: sentinel.dev/v1
kind: Host
metadata:
  name: prod-1
  labels: { env: prod }
