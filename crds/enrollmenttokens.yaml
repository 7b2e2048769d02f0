apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: enrollmenttokens.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: EnrollmentToken
    listKind: EnrollmentTokenList
    plural: enrollmenttokens
    singular: enrollmenttoken
    shortNames: [token, tokens]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .status.phase
        - jsonPath: .spec.hostName
      additionalPrinterColumns:
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: For, type: string, jsonPath: .spec.hostName }
        - { name: Used-By, type: string, jsonPath: .status.host }
        - { name: Expires, type: string, jsonPath: .status.expiresAt }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: Lets one agent enroll, once. POST to its secret subresource to get the token itself.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always EnrollmentToken.
              type: string
            metadata:
              type: object
            spec:
              description: What the token allows.
              type: object
              default: {}
              properties:
                ttl:
                  description: How long the token lasts once its secret has been issued.
                  type: string
                  format: duration
                  default: 24h
                hostName:
                  description: The Host that the agent becomes, whatever name it reports. Needed to claim a Host that already exists.
                  type: string
                  format: object-name
                hostLabels:
                  description: Labels put on the Host at enrollment.
                  type: object
                  format: labels
                  additionalProperties:
                    type: string
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                phase:
                  description: Pending until the secret is fetched, then Issued, and finally Used or Expired.
                  type: string
                  enum: [Pending, Issued, Used, Expired]
                  default: Pending
                issuedAt:
                  description: When the secret was fetched.
                  type: string
                  format: date-time
                expiresAt:
                  description: When the secret stops working.
                  type: string
                  format: date-time
                usedAt:
                  description: When an agent used it.
                  type: string
                  format: date-time
                host:
                  description: The Host that used it.
                  type: string
