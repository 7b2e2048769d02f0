apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: signingkeys.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: SigningKey
    listKind: SigningKeyList
    plural: signingkeys
    singular: signingkey
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: Algorithm, type: string, jsonPath: .spec.algorithm }
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: Expires, type: string, jsonPath: .status.expiresAt }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
      schema:
        openAPIV3Schema:
          description: A key pair that signs JWTs. Its uid is the kid. The server creates and encrypts the private key, and never shows it.
          type: object
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always SigningKey.
              type: string
            metadata:
              type: object
            spec:
              description: Fixed once the key is made.
              type: object
              default: {}
              properties:
                algorithm:
                  description: What it signs with.
                  type: string
                  enum: [EdDSA, ES256, ES512, RS256, PS256]
                  default: EdDSA
                activeFrom:
                  description: When it takes over the signing. It is published before then. Defaults to now.
                  type: string
                  format: date-time
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                phase:
                  description: Pending until it signs, Active while it does, and Retired while it only verifies.
                  type: string
                  enum: [Pending, Active, Retired]
                  default: Pending
                expiresAt:
                  description: When a retired key stops verifying, and is removed.
                  type: string
                  format: date-time
                publicKey:
                  description: The public key, as a JWK.
                  type: object
                  additionalProperties:
                    type: string
