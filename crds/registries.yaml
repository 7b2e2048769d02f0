apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: registries.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Registry
    listKind: RegistryList
    plural: registries
    singular: registry
    shortNames: [reg]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.host
      additionalPrinterColumns:
        - { name: Host, type: string, jsonPath: .spec.host }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason' }
        - { name: Secret, type: string, jsonPath: .spec.secretRef.name }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: How to reach an image registry that needs a login, a private CA, plain HTTP or a mirror. Others need no Registry.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Registry.
              type: string
            metadata:
              type: object
            spec:
              description: Its address and credentials.
              type: object
              required: [host]
              properties:
                host:
                  description: The host, with its port if it has one, as image references write it. Docker Hub is docker.io. With a path, as in ghcr.io/acme, it covers only the repositories under that path, and the longest path wins.
                  type: string
                  format: registry-host
                insecure:
                  description: Allows plain HTTP, and any certificate.
                  type: boolean
                  default: false
                ca:
                  description: PEM certificates to trust for it, besides the usual ones. Each Docker engine needs its own copy.
                  type: string
                  format: pem-certificates
                secretRef:
                  description: The login, for checks and for pulls.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret with the keys username and password, or with identityToken. For Amazon ECR it can have accessKeyId and secretAccessKey instead.
                      type: string
                      format: object-name
                mirrors:
                  description: Where to check first, in order. Each is a host, with a path if it puts one before the repository's name. A mirror's own login or CA goes in a Registry for it.
                  type: array
                  maxItems: 5
                  items:
                    type: string
                    format: registry-host
                concurrency:
                  description: How many images are checked there at once.
                  type: integer
                  minimum: 1
                  maximum: 64
                  default: 4
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                lastCheck:
                  description: When it was last tried.
                  type: string
                  format: date-time
                access:
                  description: Identifies the spec and the Secret that were tried, so that a change to either causes another try.
                  type: string
                failures:
                  description: How many tries in a row have failed.
                  type: integer
                retryAt:
                  description: When it is tried again after a failure.
                  type: string
                  format: date-time
                conditions:
                  description: "Ready: it answers, and accepts the login."
                  type: array
                  default: []
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys: [type]
                  items:
                    type: object
                    required: [type, status, reason, message, lastTransitionTime]
                    properties:
                      type:
                        description: What the condition is about.
                        type: string
                        enum: [Ready]
                      status:
                        description: Whether the condition is true.
                        type: string
                        enum: ["True", "False", Unknown]
                      reason:
                        description: Why, in one word.
                        type: string
                        enum:
                          - Reachable
                          - Duplicate
                          - Blocked
                          - Unreachable
                          - UntrustedCertificate
                          - Unauthorized
                          - NotFound
                          - RateLimited
                          - InvalidResponse
                          - Misconfigured
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
