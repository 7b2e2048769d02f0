/** Reads from the services behind Connectors: Portainer and Nginx Proxy Manager. */
export { dockerProxyOf, type Endpoint, isInRequestPath, isPortainerError, readEndpoints } from "./portainer.js";
export { type ProxyRoute, readRoutes } from "./proxy-manager.js";
