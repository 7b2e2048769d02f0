# Sourced after setup.sh. Provides the engines that the tests, the benchmarks and the demo run, with nothing installed
# over the machine's own packages. test/lab/programs.ts says how they are run from here.

engines_folder="$PWD/node_modules/.engines"

# Whether the first version number that a command prints has at least this major number.
is_at_least() {
  local major
  major=$("${@:2}" 2>/dev/null | grep -oE '[0-9]+\.[0-9]+' | head -n 1 | cut -d . -f 1) || true
  [ "${major:-0}" -ge "$1" ]
}

debian_mirror() {
  apt-get indextargets --no-release-info --format '$(REPO_URI)' 2>/dev/null | grep -m 1 '/debian/$' ||
    fail "This machine's apt sources name no Debian mirror. Set DEBIAN_MIRROR to the URL of one, and run this again."
}

# Unpacks packages of a Debian suite, with all that they depend on, into a folder of engines_folder. The body is a
# subshell, for the trap.
unpack_packages() (
  folder="$engines_folder/$1" suite=$2 packages="${*:3}"
  [ "$(cat "$folder/packages" 2>/dev/null)" != "$suite $packages" ] || exit 0
  has_program apt-get || fail "There is no apt-get here. Run this on Debian or Ubuntu, or in a container of either."
  keyring=/usr/share/keyrings/debian-archive-keyring.gpg
  [ -e "$keyring" ] || apt_install debian-archive-keyring || exit
  mirror=${DEBIAN_MIRROR:-$(debian_mirror)} || exit
  echo "Unpacking from Debian $suite into ${folder#"$PWD"/}: $packages"

  work="$folder.partial"
  trap 'rm -rf "$work"' EXIT
  rm -rf "$work" "$folder"
  mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/root"
  touch "$work/status"
  echo "deb [signed-by=$keyring] $mirror $suite main" >"$work/sources.list"
  private_apt() {
    apt-get -qq -o Dir::Etc::sourcelist="$work/sources.list" -o Dir::Etc::sourceparts=/dev/null \
      -o Dir::State::lists="$work/lists" -o Dir::State::status="$work/status" -o Dir::Cache="$work/cache" \
      -o APT::Sandbox::User=root -o Acquire::Retries=3 "$@" >/dev/null ||
      fail "They could not be downloaded. Check that debian-archive-keyring is current, and run this again."
  }
  private_apt update
  private_apt install -y --download-only --no-install-recommends $packages
  for package in "$work"/cache/archives/*.deb; do dpkg-deb -x "$package" "$work/root" || exit; done
  # Installing would have made these links.
  for program in {iptables,ip6tables}{,-save,-restore}; do ln -sf xtables-nft-multi "$work/root/usr/sbin/$program"; done
  echo "$suite $packages" >"$work/root/packages"
  mv "$work/root" "$folder"
)

# Docker 28 or later with Compose, and Podman 5 or later: the machine's own if all are that new.
install_engines() {
  if ! { is_at_least 28 dockerd --version && is_at_least 2 docker compose version && is_at_least 5 podman --version; }; then
    unpack_packages current sid docker.io docker-cli docker-compose podman runc netavark aardvark-dns nftables iptables \
      dash coreutils util-linux mount iproute2 tini catatonit uidmap passt fuse-overlayfs || exit
  fi
}

# Docker 20.10, the oldest that is supported.
install_old_engine() {
  dockerd --version 2>/dev/null | grep -q ' 20\.10\.' || unpack_packages old bookworm docker.io || exit
}

# Compose 5 labels containers differently from Compose 2, and Debian does not have it.
install_compose5() {
  local folder="$engines_folder/compose5"
  [ ! -e "$folder/bin/docker-compose" ] || return 0
  conda_install "$folder" "docker-compose>=5.4" ||
    not_run 'The tests with "Compose 5" in their names do not run, because it could not be installed with micromamba.'
}

install_gitea() {
  local folder="$PWD/node_modules/.gitea"
  [ ! -e "$folder/bin/gitea" ] || return 0
  conda_install "$folder" --no-deps gitea ||
    not_run 'The tests with "Gitea" in their names do not run, because it could not be installed with micromamba.'
}
