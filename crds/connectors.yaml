apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: connectors.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Connector
    listKind: ConnectorList
    plural: connectors
    singular: connector
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.type
      additionalPrinterColumns:
        - { name: Type, type: string, jsonPath: .spec.type }
        - { name: URL, type: string, jsonPath: .spec.url }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Message, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].message', priority: 1 }
      schema:
        openAPIV3Schema:
          description: A Portainer whose Docker endpoints become Hosts, or an Nginx Proxy Manager that gives containers their public URLs.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Connector.
              type: string
            metadata:
              type: object
            spec:
              description: Its address and credentials.
              type: object
              required: [type, url, secretRef]
              properties:
                type:
                  description: The product.
                  type: string
                  enum: [Portainer, NginxProxyManager]
                url:
                  description: The address of its web interface.
                  type: string
                  format: service-url
                secretRef:
                  description: Its credentials.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret with the key token for Portainer, or with email and password for Nginx Proxy Manager.
                      type: string
                      format: object-name
                ca:
                  description: PEM certificates to trust for it, besides the usual ones.
                  type: string
                  format: pem-certificates
                insecure:
                  description: Accepts any certificate.
                  type: boolean
                  default: false
                interval:
                  description: The time between syncs.
                  type: string
                  format: duration
                  default: 1m
                portainer:
                  description: For the type Portainer.
                  type: object
                  properties:
                    endpoints:
                      description: Manages only the endpoints with these names, given as globs.
                      type: array
                      minItems: 1
                      maxItems: 100
                      items:
                        type: string
                        maxLength: 253
                    hostLabels:
                      description: Labels for its Hosts, for policies to select.
                      type: object
                      maxProperties: 50
                      additionalProperties:
                        type: string
                        format: label-value
                nginxProxyManager:
                  description: For the type NginxProxyManager.
                  type: object
                  properties:
                    host:
                      description: The Host that it runs on. If absent, the only one that runs its image, or else the only Host.
                      type: string
                      format: object-name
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
                endpoints:
                  description: Portainer's endpoints, as last read.
                  type: array
                  items:
                    type: object
                    required: [id, name, state]
                    properties:
                      id:
                        description: Its number in Portainer.
                        type: integer
                      name:
                        description: Its name in Portainer.
                        type: string
                      address:
                        description: The host and port at which Portainer reaches it, unless that is a socket.
                        type: string
                      engineID:
                        description: The ID of its Docker engine.
                        type: string
                      machine:
                        description: The host name that its engine gives.
                        type: string
                      state:
                        description: Managed has a Host. Overlap is skipped, because another source has the same engine.
                        type: string
                        enum: [Found, Managed, Overlap, Unreachable, Unsupported]
                      host:
                        description: Its Host, or for Overlap the Host that has the engine.
                        type: string
                      message:
                        description: Why it is skipped.
                        type: string
                      since:
                        description: When the overlap was found.
                        type: string
                        format: date-time
                routes:
                  description: The enabled proxy hosts of Nginx Proxy Manager, as last read.
                  type: array
                  items:
                    type: object
                    required: [url, forwardHost, forwardPort]
                    properties:
                      url:
                        description: The public address.
                        type: string
                      forwardHost:
                        description: The name or address that it forwards to.
                        type: string
                      forwardPort:
                        description: The port that it forwards to.
                        type: integer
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
                          - Connected
                          - Misconfigured
                          - Blocked
                          - Unreachable
                          - UntrustedCertificate
                          - InvalidRequest
                          - InvalidResponse
                          - Unauthorized
                          - NotFound
                          - RateLimited
                          - Refused
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
