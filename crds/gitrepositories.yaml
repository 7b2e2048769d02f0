apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: gitrepositories.sentinel.dev
  annotations:
    sentinel.dev/read-permission: settings.view
    sentinel.dev/write-permission: settings.modify
spec:
  group: sentinel.dev
  scope: Cluster
  names:
    kind: GitRepository
    listKind: GitRepositoryList
    plural: gitrepositories
    singular: gitrepository
    shortNames: [gitrepo]
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - { name: URL, type: string, jsonPath: .spec.url }
        - { name: Ready, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].status' }
        - { name: Age, type: date, jsonPath: .metadata.creationTimestamp }
        - { name: Status, type: string, jsonPath: '.status.conditions[?(@.type=="Ready")].message' }
        - { name: Role, type: string, jsonPath: .spec.role, priority: 1 }
        - { name: Last-Fetch, type: date, jsonPath: .status.lastFetch, priority: 1 }
        - { name: Commit, type: string, jsonPath: .status.commit, priority: 1 }
      schema:
        openAPIV3Schema:
          description: A folder of manifests in Git, which Sentinel applies and keeps applied.
          type: object
          required: [spec]
          properties:
            apiVersion:
              description: Always sentinel.dev/v1.
              type: string
            kind:
              description: Always GitRepository.
              type: string
            metadata:
              type: object
            spec:
              description: What to fetch, and what may be done with it.
              type: object
              required: [url]
              properties:
                url:
                  description: As for git clone, over HTTPS or SSH, and with no password in it.
                  type: string
                  maxLength: 2048
                branch:
                  description: The branch to follow. With neither this nor tag, the repository's default branch.
                  type: string
                  maxLength: 255
                tag:
                  description: The tag to follow, in place of a branch.
                  type: string
                  maxLength: 255
                path:
                  description: The folder to apply, with the folders in it, or one file.
                  type: string
                  maxLength: 1024
                  default: .
                interval:
                  description: How often to look for a new commit. At least 1s.
                  type: string
                  format: duration
                  default: 1m
                role:
                  description:
                    The built-in role or Role that it acts with. Whoever writes this spec must have all of it. An
                    operator can write policies, and most other kinds need admin.
                  type: string
                  format: object-name
                  default: operator
                prune:
                  description: Deletes an object that it applied once the object has left the repository.
                  type: boolean
                  default: false
                pruneHosts:
                  description: Lets prune delete Hosts too, which revokes their agents.
                  type: boolean
                  default: false
                suspend:
                  description: Stops fetching, applying and correcting drift.
                  type: boolean
                  default: false
                secretRef:
                  description: The credentials.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret. For HTTPS it has the key token, and may have username. For SSH it has identity and known_hosts.
                      type: string
                      format: object-name
                webhookSecretRef:
                  description: Turns the push webhook on.
                  type: object
                  required: [name]
                  properties:
                    name:
                      description: A Secret whose key token holds the secret that the Git server was given.
                      type: string
                      format: object-name
                forge:
                  description: "Whose API opens pull requests, where Gitea also serves for Forgejo. Absent means GitHub or GitLab if the host's name says so, and otherwise Gitea."
                  type: string
                  enum: [GitHub, GitLab, Gitea]
                ca:
                  description: PEM certificates to trust for HTTPS.
                  type: string
                  format: pem-certificates
                insecure:
                  description: Allows http:// and git:// beyond loopback, where anyone on the way can forge a commit.
                  type: boolean
                  default: false
            status:
              description: What Sentinel has observed. Written by Sentinel.
              type: object
              default: {}
              properties:
                observedGeneration:
                  description: The metadata.generation that this status describes.
                  type: integer
                declaredBy:
                  description: The User who last changed the spec. The repository can never do more than they can.
                  type: string
                commit:
                  description: The commit that was last applied.
                  type: string
                subject:
                  description: The first line of its message.
                  type: string
                appliedAt:
                  description: When it was first applied.
                  type: string
                  format: date-time
                objects:
                  description: How many objects it declares.
                  type: integer
                fetchedCommit:
                  description: The newest commit that was fetched. It differs from commit while it is refused.
                  type: string
                lastFetch:
                  description: When a fetch was last tried.
                  type: string
                  format: date-time
                syncsRequested:
                  description: Counts the requests to sync now.
                  type: integer
                syncsHandled:
                  description: The value of syncsRequested that this status answers.
                  type: integer
                unpruned:
                  description: Objects that have left the repository and were not deleted, as Kind/name. At most 100.
                  type: array
                  items:
                    type: string
                problems:
                  description: Why the fetched commit is refused. At most 20.
                  type: array
                  items:
                    type: object
                    required: [file, message]
                    properties:
                      file:
                        description: The file, from the top of the repository.
                        type: string
                      line:
                        description: The line.
                        type: integer
                      field:
                        description: The field.
                        type: string
                      message:
                        description: What is wrong, and the remedy.
                        type: string
                conditions:
                  description: "Ready: the newest commit is applied."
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
                          - Applied
                          - Suspended
                          - Blocked
                          - Unreachable
                          - UntrustedServer
                          - Unauthorized
                          - NotFound
                          - Misconfigured
                          - FetchFailed
                          - TooLarge
                          - Empty
                          - InvalidCommit
                          - Forbidden
                      message:
                        description: Why, in a sentence, with the remedy if there is one.
                        type: string
                      lastTransitionTime:
                        description: When the status last changed.
                        type: string
                        format: date-time
