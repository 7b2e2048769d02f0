// Generated from crds/ by "npm run generate". Do not edit.
import type { Descriptor } from "../kinds/descriptor.js";
import { descriptor as Certificate } from "../kinds/certificate.js";
import { descriptor as Connector } from "../kinds/connector.js";
import { descriptor as Container } from "../kinds/container.js";
import { descriptor as ContainerUpdate } from "../kinds/container-update.js";
import { descriptor as EnrollmentToken } from "../kinds/enrollment-token.js";
import { descriptor as Event } from "../kinds/event.js";
import { descriptor as GitRepository } from "../kinds/git-repository.js";
import { descriptor as Group } from "../kinds/group.js";
import { descriptor as Host } from "../kinds/host.js";
import { descriptor as IdentityProvider } from "../kinds/identity-provider.js";
import { descriptor as Image } from "../kinds/image.js";
import { descriptor as Notification } from "../kinds/notification.js";
import { descriptor as Notifier } from "../kinds/notifier.js";
import { descriptor as Registry } from "../kinds/registry.js";
import { descriptor as RoleBinding } from "../kinds/role-binding.js";
import { descriptor as Role } from "../kinds/role.js";
import { descriptor as Rollout } from "../kinds/rollout.js";
import { descriptor as ScimConnection } from "../kinds/scim-connection.js";
import { descriptor as Secret } from "../kinds/secret.js";
import { descriptor as Settings } from "../kinds/settings.js";
import { descriptor as SigningKey } from "../kinds/signing-key.js";
import { descriptor as UpdatePolicy } from "../kinds/update-policy.js";
import { descriptor as User } from "../kinds/user.js";

export const descriptors: Record<string, Descriptor> = { Certificate, Connector, Container, ContainerUpdate, EnrollmentToken, Event, GitRepository, Group, Host, IdentityProvider, Image, Notification, Notifier, Registry, RoleBinding, Role, Rollout, ScimConnection, Secret, Settings, SigningKey, UpdatePolicy, User };
