apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: rollouts.sentinel.dev
  annotations:
    sentinel.dev/read-permission: containers.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Rollout
    listKind: RolloutList
    plural: rollouts
    singular: rollout
    shortNames: [ro]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.policy
        - jsonPath: .status.phase
      additionalPrinterColumns:
        - { name: Policy, type: string, jsonPath: .spec.policy }
        - { name: Image, type: string, jsonPath: .spec.image }
        - { name: Phase, type: string, jsonPath: .status.phase }
        - { name: Updated, type: integer, jsonPath: .status.updated }
        - { name: Failed, type: integer, jsonPath: .status.failed }
        - { name: Total, type: integer, jsonPath: .status.total }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Digest, type: string, jsonPath: .spec.digest, priority: 1 }
        - { name: Message, type: string, jsonPath: .status.message, priority: 1 }
      schema:
        openAPIV3Schema:
          description: The update of one policy's containers to one release.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Rollout.
              type: string
            metadata:
              type: object
            spec:
              description: The policy and the release.
              type: object
              required: [image, digest]
              properties:
                policy:
                  description: The UpdatePolicy. Absent for containers that only a label or the default governs.
                  type: string
                image:
                  description: The reference to move to, in full.
                  type: string
                digest:
                  description: The digest to move to.
                  type: string
                  format: digest
                members:
                  description: "The other images of a stack, which move together with this one."
                  type: array
                  items:
                    type: object
                    required: [image, digest]
                    properties:
                      policy:
                        description: "The UpdatePolicy of its containers."
                        type: string
                      image:
                        description: "The reference to move to, in full."
                        type: string
                      digest:
                        description: "The digest to move to."
                        type: string
                        format: digest
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                phase:
                  description: The current phase.
                  type: string
                  enum:
                    - AwaitingApproval
                    - Waiting
                    - Progressing
                    - Paused
                    - Halted
                    - RollingBack
                    - RolledBack
                    - Succeeded
                    - Rejected
                    - Superseded
                  default: Waiting
                message:
                  description: Why it is in this phase.
                  type: string
                phaseSince:
                  description: When it entered this phase.
                  type: string
                  format: date-time
                total:
                  description: How many containers it covers.
                  type: integer
                updated:
                  description: How many have been updated.
                  type: integer
                onProbation:
                  description: How many are still being watched. Absent if none is.
                  type: integer
                failed:
                  description: How many failed.
                  type: integer
                deferred:
                  description: How many are on hosts that are offline or paused, and will catch up.
                  type: integer
                step:
                  description: The step that it has reached, from 1.
                  type: integer
                steps:
                  description: How many steps it has.
                  type: integer
                provenHosts:
                  description: How many hosts ran the release through a step, its probation and its soak.
                  type: integer
                provenAt:
                  description: When a step last ended.
                  type: string
                  format: date-time
                nextStart:
                  description: When the probation, soak, window, minimum age or retry that it waits for is due.
                  type: string
                  format: date-time
                decision:
                  description: What a user decided about this digest.
                  type: object
                  required: [verdict, by, time]
                  properties:
                    verdict:
                      description: Ignored also skips the tag, whatever digest it gets, until this object is deleted or approved.
                      type: string
                      enum: [Approved, Rejected, Ignored]
                    by:
                      description: The username.
                      type: string
                    time:
                      description: When.
                      type: string
                      format: date-time
                pause:
                  description: Who paused it. Absent unless it is paused.
                  type: object
                  required: [by, time]
                  properties:
                    by:
                      description: The username.
                      type: string
                    time:
                      description: When.
                      type: string
                      format: date-time
                undo:
                  description: Who asked for its containers to be rolled back.
                  type: object
                  required: [by, time]
                  properties:
                    by:
                      description: The username.
                      type: string
                    time:
                      description: When.
                      type: string
                      format: date-time
                succeededAt:
                  description: When it first succeeded. A later failure only halts it.
                  type: string
                  format: date-time
                retriedAt:
                  description: When someone last asked for a retry. Failures before then no longer count.
                  type: string
                  format: date-time
                finishedAt:
                  description: When it had no containers left to update.
                  type: string
                  format: date-time
