const systemPaths = [
  /^\/(etc|tmp|usr|usr\/local|var|var\/lib|var\/log)?$/,
  /^\/(proc|sys|dev|boot|s?bin|lib(32|64)?|usr\/(s?bin|lib(32|64)?)|etc\/ssl|tmp\/\.X11-unix)(\/|$)/,
  /^(\/var)?\/run($|\/(?!media\/))/,
  /^\/etc\/(localtime|timezone|passwd|group|shadow|hosts|hostname|resolv\.conf|machine-id|os-release)$/,
  /^\/var\/lib\/(docker|containers)(\/volumes|\/storage|\/containers(\/.*)?)?$/,
  /^\/(usr\/share\/zoneinfo|var\/log\/journal)(\/|$)/,
];

/** Whether a path belongs to the machine or its engine. Restoring one would undo far more than a release. */
export function isSystemPath(path: string): boolean {
  return systemPaths.some((pattern) => pattern.test(path));
}
