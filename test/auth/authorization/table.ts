/**
 * Who may do what. A new route or kind needs a line here, or the walk fails. The names say the lowest role that gets
 * through, of a stranger, a user with no role, a viewer, an operator and an admin.
 */
export type MinRole = "anyone" | "user" | "viewer" | "operator" | "admin";

/**
 * What becomes of somebody who has the admin role in a scope, and no other, at a route that needs a permission.
 * closed: always refused. target: let through to an object in scope. filtered: let through, and shown no more than the scope.
 */
export type Scoped = "closed" | "target" | "filtered";

/** `~` stands for /apis/sentinel.dev/v1. */
export const routeTable: [MinRole, Scoped | undefined, string][] = [
  [
    "anyone",
    undefined,
    `GET /
     GET /healthz
     GET /readyz
     POST /setup
     POST /api/setup
     POST /login
     GET /api/auth/options
     GET /api/auth/oidc/available
     GET /api/auth/oidc/login
     GET /api/auth/oidc/callback
     GET /api/auth/oidc/callback/:name
     POST /api/auth/cli/token
     GET /api/auth/jwks
     GET /.well-known/jwks.json
     GET /api/auth/scim/v2/Users
     POST /api/auth/scim/v2/Users
     GET /api/auth/scim/v2/Users/:id
     PUT /api/auth/scim/v2/Users/:id
     PATCH /api/auth/scim/v2/Users/:id
     DELETE /api/auth/scim/v2/Users/:id
     GET /api/auth/scim/v2/Groups
     POST /api/auth/scim/v2/Groups
     GET /api/auth/scim/v2/Groups/:id
     PUT /api/auth/scim/v2/Groups/:id
     PATCH /api/auth/scim/v2/Groups/:id
     DELETE /api/auth/scim/v2/Groups/:id
     GET /api/auth/scim/v2/ServiceProviderConfig
     GET /api/auth/scim/v2/Schemas
     GET /api/auth/scim/v2/Schemas/:id
     GET /api/auth/scim/v2/ResourceTypes
     GET /api/auth/scim/v2/ResourceTypes/:id
     GET /api/auth/scim/v2/*rest
     POST /api/auth/scim/v2/*rest
     POST /api/auth/totp/verify
     POST /api/auth/email-code/send
     GET /api/auth/passkeys/available
     POST /api/auth/passkeys/login/begin
     POST /api/auth/passkeys/login/finish
     POST /api/auth/links/inspect
     POST /api/auth/invitations/accept
     POST /api/auth/reset-password
     POST /api/auth/reset-password/finish
     POST /api/auth/sign-up
     POST /api/auth/sign-up/finish
     POST /api/auth/verify-email/finish
     POST /api/webhook
     POST /api/webhook/dockerhub/:token
     POST /api/webhook/git/:name`,
  ],
  [
    "user",
    undefined,
    `GET /version
     GET /api
     GET /api/v1
     GET /api/v1/namespaces
     GET /apis
     GET /apis/sentinel.dev
     GET ~
     GET /apis/authentication.k8s.io
     GET /apis/authentication.k8s.io/v1
     GET /apis/authorization.k8s.io
     GET /apis/authorization.k8s.io/v1
     GET /openapi/v2
     GET /openapi/v3
     GET /openapi/v3~
     POST /apis/authentication.k8s.io/v1/selfsubjectreviews
     POST /apis/authorization.k8s.io/v1/selfsubjectaccessreviews
     POST /apis/authorization.k8s.io/v1/selfsubjectrulesreviews
     GET /api/query
     GET /api/console
     POST /api/preview
     GET /api/auth/me
     GET /api/auth/token
     POST /api/auth/oidc/link
     GET /api/auth/identities
     DELETE /api/auth/identities/:id
     GET /api/auth/cli
     POST /api/auth/cli
     POST /logout
     POST /api/auth/logout
     POST /api/auth/change-password
     GET /api/auth/totp/status
     POST /api/auth/totp/setup
     POST /api/auth/totp/confirm
     POST /api/auth/totp/disable
     POST /api/auth/email-code/enable
     POST /api/auth/email-code/disable
     POST /api/auth/recovery-codes
     POST /api/auth/verify-email
     GET /api/auth/devices
     DELETE /api/auth/devices
     DELETE /api/auth/devices/:id
     GET /api/auth/passkeys
     POST /api/auth/passkeys/register/begin
     POST /api/auth/passkeys/register/finish
     DELETE /api/auth/passkeys/:id
     GET /api/auth/sessions
     DELETE /api/auth/sessions
     DELETE /api/auth/sessions/:login
     GET /api/auth/tokens
     POST /api/auth/tokens
     DELETE /api/auth/tokens/:id`,
  ],
  [
    "viewer",
    "filtered",
    `GET /api/plan
     GET /api/containers
     GET /api/queue
     GET /api/history
     GET /api/events
     GET /api/v1/events
     GET /api/v1/namespaces/:namespace/events`,
  ],
  [
    "viewer",
    "target",
    `GET ~/containers/:name/logs
     POST ~/containers/:name/follow
     GET ~/hosts/:name/containers`,
  ],
  [
    "viewer",
    "closed",
    `GET /api/audit
     GET /api/audit/export
     GET /metrics
     GET /api/settings/webhook-info`,
  ],
  [
    "operator",
    "filtered",
    `POST /api/scan
     POST /api/update/:name
     POST /api/approve/:key
     POST /api/reject/:key
     POST /api/ignore/:key`,
  ],
  [
    "operator",
    "target",
    `POST ~/rollouts/:name/approve
     POST ~/rollouts/:name/reject
     POST ~/rollouts/:name/ignore
     POST ~/rollouts/:name/pause
     POST ~/rollouts/:name/resume
     POST ~/rollouts/:name/retry
     POST ~/rollouts/:name/undo
     POST ~/containers/:name/update
     POST ~/containers/:name/rollback
     POST ~/containers/:name/start
     POST ~/containers/:name/stop
     POST ~/containers/:name/restart
     POST ~/hosts/:name/pull`,
  ],
  ["operator", "closed", "POST ~/gitrepositories/:name/sync"],
  ["admin", "filtered", "GET /api/cluster/hosts"],
  [
    "admin",
    "target",
    `POST ~/containers/:name/exec
     POST ~/containers/:name/console
     GET ~/hosts/:name/snapshots
     DELETE ~/hosts/:name/snapshots/:id
     DELETE /api/cluster/hosts/:id
     POST /api/cluster/hosts/:id/revoke
     POST /api/cluster/hosts/:id/pause
     POST /api/cluster/hosts/:id/resume`,
  ],
  [
    "admin",
    "closed",
    `POST ~/enrollmenttokens/:name/secret
     POST /api/cluster/enroll-token
     PUT ~/users/:name/password
     GET ~/users/:name/tokens
     POST ~/users/:name/tokens
     DELETE ~/users/:name/tokens/:id
     GET /api/auth/users
     POST /api/auth/users
     POST /api/auth/invitations
     DELETE /api/auth/users/:id
     POST /api/auth/users/:id/password-link
     POST /api/auth/users/:id/unlock
     POST /api/auth/users/:id/recover
     DELETE /api/auth/users/:id/sessions
     DELETE /api/auth/users/:id/two-factor
     POST ~/notifiers/:name/test
     POST ~/connectors/:name/sync
     POST /api/encryption-key/rotate
     POST /api/encryption-key/retire
     GET /api/settings/oidc
     POST /api/settings/oidc
     POST ~/scimconnections/:name/secret
     POST /api/auth/scim/generate-token
     GET /api/auth/scim/list-provider-connections
     GET /api/auth/scim/get-provider-connection
     POST /api/auth/scim/delete-provider-connection
     POST /api/settings/webhook-secret
     POST /api/settings/webhook-enabled`,
  ],
];

/** Who may read each kind, who may write it, and which of the two a scope allows. A status is for admins alone. */
export const kindTable: Record<string, [read: MinRole, write: MinRole, scoped: "closed" | "read" | "write"]> = {
  certificates: ["viewer", "admin", "closed"],
  connectors: ["viewer", "admin", "closed"],
  containers: ["viewer", "admin", "read"],
  containerupdates: ["viewer", "admin", "read"],
  enrollmenttokens: ["viewer", "admin", "closed"],
  events: ["viewer", "admin", "read"],
  gitrepositories: ["viewer", "admin", "closed"],
  groups: ["admin", "admin", "closed"],
  hosts: ["viewer", "admin", "write"],
  identityproviders: ["admin", "admin", "closed"],
  images: ["viewer", "admin", "read"],
  notifications: ["admin", "admin", "closed"],
  notifiers: ["viewer", "admin", "closed"],
  registries: ["viewer", "admin", "closed"],
  rolebindings: ["admin", "admin", "closed"],
  roles: ["admin", "admin", "closed"],
  rollouts: ["viewer", "admin", "read"],
  scimconnections: ["admin", "admin", "closed"],
  secrets: ["viewer", "admin", "closed"],
  settings: ["viewer", "admin", "closed"],
  signingkeys: ["viewer", "admin", "closed"],
  updatepolicies: ["viewer", "operator", "write"],
  users: ["admin", "admin", "closed"],
};

/** The verbs, which are walked once for each kind, with the column of that table that decides each. */
export const verbTable: Record<string, "read" | "write" | "status"> = {
  "GET ~/:plural": "read",
  "POST ~/:plural": "write",
  "GET ~/:plural/:name": "read",
  "PUT ~/:plural/:name": "write",
  "PATCH ~/:plural/:name": "write",
  "DELETE ~/:plural/:name": "write",
  "GET ~/:plural/:name/status": "read",
  "PUT ~/:plural/:name/status": "status",
  "PATCH ~/:plural/:name/status": "status",
};
