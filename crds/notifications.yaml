apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: notifications.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Notification
    listKind: NotificationList
    plural: notifications
    singular: notification
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.notifier
        - jsonPath: .spec.event
        - jsonPath: .status.phase
      additionalPrinterColumns:
        - { name: Notifier, type: string, jsonPath: .spec.notifier }
        - { name: Event, type: string, jsonPath: .spec.event }
        - { name: Object, type: string, jsonPath: .spec.subject.name }
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: Attempts, type: integer, jsonPath: .status.attempts }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Message, type: string, jsonPath: .status.message, priority: 1 }
      schema:
        openAPIV3Schema:
          description: One message for one Notifier, stored before it is sent.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Notification.
              type: string
            metadata:
              type: object
            spec:
              description: The message.
              type: object
              required: [notifier, event, severity, subject, title, text, time]
              properties:
                notifier:
                  description: The Notifier that sends it.
                  type: string
                event:
                  description: What happened, as a Notifier's events name it.
                  type: string
                severity:
                  description: Warning if someone should look.
                  type: string
                  enum: [Normal, Warning]
                subject:
                  description: The object that it happened to.
                  type: object
                  required: [kind, name]
                  properties:
                    kind:
                      description: Its kind.
                      type: string
                    name:
                      description: Its name.
                      type: string
                title:
                  description: What happened, in a line.
                  type: string
                text:
                  description: The details, with the remedy if there is one.
                  type: string
                time:
                  description: When it happened.
                  type: string
                  format: date-time
                details:
                  description: Facts for programs, such as image, digest, policy, host and container.
                  type: object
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
                  description: Failed means that it will not be tried again.
                  type: string
                  enum: [Pending, Delivered, Failed]
                  default: Pending
                attempts:
                  description: How often it has been tried.
                  type: integer
                  default: 0
                message:
                  description: Why it failed, or which recipients were refused.
                  type: string
                finishedAt:
                  description: When it was delivered, or failed for good.
                  type: string
                  format: date-time
