apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: images.sentinel.dev
  annotations:
    sentinel.dev/read-permission: containers.view
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: Image
    listKind: ImageList
    plural: images
    singular: image
    shortNames: [img]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      selectableFields:
        - jsonPath: .spec.reference
      additionalPrinterColumns:
        - { name: Reference, type: string, jsonPath: .spec.reference }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Checked, type: date, jsonPath: .status.lastCheck }
        - { name: Host, type: string, jsonPath: .spec.host, priority: 1 }
        - { name: Digest, type: string, jsonPath: .status.digest, priority: 1 }
        - { name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].reason', priority: 1 }
      schema:
        openAPIV3Schema:
          description: One image reference that some container runs or would move to, with the result of its last registry check.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always Image.
              type: string
            metadata:
              type: object
            spec:
              description: What is checked.
              type: object
              required: [reference]
              properties:
                reference:
                  description: The reference in full, as registry/repository:tag.
                  type: string
                host:
                  description: The Host whose engine checks it, because the server cannot reach the registry. Only that host's containers use the result.
                  type: string
                checkRequest:
                  description: Changing this value asks for a check now.
                  type: string
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                digest:
                  description: What the tag points to.
                  type: string
                firstSeen:
                  description: When Sentinel first saw the tag point there.
                  type: string
                  format: date-time
                created:
                  description: When that image was built, if it says.
                  type: string
                  format: date-time
                versionLabels:
                  description: Those labels of that image that state its version.
                  type: object
                  additionalProperties:
                    type: string
                platforms:
                  description: What that image is built for. At a registry with a pull quota, it is read only when a container might move to it.
                  type: array
                  items:
                    type: object
                    required: [platform, digest]
                    properties:
                      platform:
                        description: os/architecture[/variant].
                        type: string
                      digest:
                        description: The digest of that platform's manifest.
                        type: string
                earlier:
                  description: What the tag pointed to before, oldest first, as far as a minimum age may still choose it.
                  type: array
                  items:
                    type: object
                    required: [digest, firstSeen, platforms]
                    properties:
                      digest:
                        description: Its digest.
                        type: string
                      firstSeen:
                        description: When Sentinel first saw the tag point there.
                        type: string
                        format: date-time
                      created:
                        description: When it was built, if it says.
                        type: string
                        format: date-time
                      versionLabels:
                        description: Those of its labels that state its version.
                        type: object
                        additionalProperties:
                          type: string
                      platforms:
                        description: What it is built for.
                        type: array
                        items:
                          type: object
                          required: [platform, digest]
                          properties:
                            platform:
                              description: os/architecture[/variant].
                              type: string
                            digest:
                              description: The digest of that platform's manifest.
                              type: string
                running:
                  description: What the registry knows of the digests that containers run under this reference.
                  type: array
                  items:
                    type: object
                    required: [digest, found]
                    properties:
                      digest:
                        description: The digest that a container runs.
                        type: string
                      found:
                        description: Whether the repository is known to contain it.
                        type: boolean
                      platforms:
                        description: What it is built for.
                        type: array
                        items:
                          type: object
                          required: [platform, digest]
                          properties:
                            platform:
                              description: os/architecture[/variant].
                              type: string
                            digest:
                              description: The digest of that platform's manifest.
                              type: string
                newerTags:
                  description: Newer tags of the same variant, oldest first. At most the newest 250 each of patches, minors and majors.
                  type: array
                  items:
                    type: string
                restyledTag:
                  description: A higher version that is published only with, or only without, a leading v.
                  type: string
                checkRequest:
                  description: The spec.checkRequest that the last check answered.
                  type: string
                access:
                  description: Identifies the Registry and the Secret that the last check used, so that a change to either causes another.
                  type: string
                pullsLeft:
                  description: What the registry said was left of its pull quota, if it has one.
                  type: integer
                failures:
                  description: How many checks in a row have failed.
                  type: integer
                retryAt:
                  description: When a failed check is tried again.
                  type: string
                  format: date-time
                lastCheck:
                  description: When it was last checked.
                  type: string
                  format: date-time
                lastGoodCheck:
                  description: When a check last succeeded.
                  type: string
                  format: date-time
                conditions:
                  description: "Ready: the last check succeeded. TagsListed: it read the whole list of tags, which only a container that may change its tag needs. LoginAccepted: false while checks succeed only without the login."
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
                        enum: [Ready, TagsListed, LoginAccepted]
                      status:
                        description: Whether the condition is true.
                        type: string
                        enum: ["True", "False", Unknown]
                      reason:
                        description: Why, in one word.
                        type: string
                        enum:
                          - Checked
                          - Blocked
                          - Unreachable
                          - UntrustedCertificate
                          - Unauthorized
                          - NotFound
                          - TagRemoved
                          - RateLimited
                          - InvalidResponse
                          - Incomplete
                          - Misconfigured
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
