apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: certificates.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Certificate
    listKind: CertificateList
    plural: certificates
    singular: certificate
    shortNames: [cert, certs]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.host
        - jsonPath: .status.phase
      additionalPrinterColumns:
        - { name: Host, type: string, jsonPath: .spec.host }
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: Expires, type: string, jsonPath: .status.notAfter }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Serial, type: string, jsonPath: .status.serial, priority: 1 }
      schema:
        openAPIV3Schema:
          description: One request by an agent for a client certificate. The server accepts a certificate only while its object is Issued.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Certificate.
              type: string
            metadata:
              type: object
            spec:
              description: The request.
              type: object
              required: [host, hostID, request]
              properties:
                host:
                  description: The Host that it is for.
                  type: string
                hostID:
                  description: The host id to put in the certificate.
                  type: string
                request:
                  description: The PKCS#10 request, as base64 of its DER.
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
                  description: Pending until it is signed. Revoked is final.
                  type: string
                  enum: [Pending, Issued, Revoked, Failed]
                  default: Pending
                certificate:
                  description: The signed certificate, as PEM.
                  type: string
                serial:
                  description: Its serial number, in lower-case hex.
                  type: string
                notAfter:
                  description: When it expires, and this object is removed.
                  type: string
                  format: date-time
                revokedAt:
                  description: When it was revoked.
                  type: string
                  format: date-time
                message:
                  description: Why it was revoked or could not be signed.
                  type: string
