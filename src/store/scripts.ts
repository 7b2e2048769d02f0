/**
 * The layout in Redis, and the two scripts that write to it. Lua prints large numbers in exponent form, so revisions go
 * through '%.0f'.
 */

export const formatVersion = 1;

export const keys = {
  /** A hash of format, epoch, revision, floor (the last revision no longer in the log) and instance. */
  meta: "sentinel:meta",
  /** A stream whose ids are `<revision>-0`. */
  log: "sentinel:log",
  /** The set of collections that have ever been written. */
  collections: "sentinel:collections",
  /** A hash of name to record. */
  objects: (collection: string): string => `sentinel:objects:${collection}`,
  /** A hash of holder and token, which expires. This and what follows exist only where servers share the Redis. */
  lease: "sentinel:lease",
  /** A sorted set of the live servers, by when each expires. */
  members: "sentinel:members",
  /** A hash of host to `<server> <claim>`. */
  holders: "sentinel:holders",
  /** A hash that identifies the CA and the keys. */
  keyIds: "sentinel:keys",
  /** The channel on which a server takes calls from the others. */
  inbox: (server: string): string => `sentinel:inbox:${server}`,
};

/**
 * Runs on every new connection, before any write. A Redis that was restarted, restored or failed over may have lost its
 * last writes, and nothing in it would say so. So each such event begins a new epoch: the revision leaps to the time in
 * microseconds, past any that was ever handed out, and the log is emptied, which sends every watcher back to a list.
 *
 * ARGV: format version, the epoch and the revision that the caller has seen, and what identifies this run of Redis. That
 * comes from INFO, which Redis Cloud and Redis Software refuse inside a script. Returns format, epoch.
 */
export const openScript = `
local format, epoch, revision, instance = unpack(redis.call('HMGET', KEYS[1], 'format', 'epoch', 'revision', 'instance'))
if format and format ~= ARGV[1] then return {format, ''} end
local present = ARGV[4]
if instance ~= present or tonumber(revision) < tonumber(ARGV[3]) or (tonumber(epoch) < tonumber(ARGV[2])) then
  local time = redis.call('TIME')
  epoch = string.format('%.0f', math.max(time[1] * 1000000 + time[2], tonumber(revision or 0) + 1, ARGV[3] + 1))
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'epoch', epoch, 'revision', epoch, 'floor', epoch, 'instance', present)
  redis.call('DEL', KEYS[2])
end
return {ARGV[1], epoch}
`;

/**
 * Compares, takes revisions, writes, appends to the log and trims it, for all the writes or for none.
 *
 * KEYS: meta, log, collections, each write's hash, and last the fence's hash if there is one. ARGV: epoch, the revision
 * that the caller has seen, how many changes to keep, for each write its collection, name, expected revision and value
 * ('' to delete), and last the fence's field and value. Returns the last revision taken, 'conflict', 'fenced' or 'rewound'.
 */
export const commitScript = `
local epoch, revision, floor = unpack(redis.call('HMGET', KEYS[1], 'epoch', 'revision', 'floor'))
if epoch ~= ARGV[1] or tonumber(revision) < tonumber(ARGV[2]) then return 'rewound' end
local before, last = {}, 3 + math.floor((#ARGV - 3) / 4)
if last < #KEYS and (redis.call('HGET', KEYS[#KEYS], ARGV[#ARGV - 1]) or '') ~= ARGV[#ARGV] then return 'fenced' end
for key = 4, last do
  local at = key * 4 - 12
  before[key] = redis.call('HGET', KEYS[key], ARGV[at + 1]) or ''
  if (string.match(before[key], '^%d+') or '0') ~= ARGV[at + 2] then return 'conflict' end
end
for key = 4, last do
  local at = key * 4 - 12
  local collection, name, after = ARGV[at], ARGV[at + 1], ARGV[at + 3]
  revision = string.format('%.0f', revision + 1)
  if after ~= '' then after = revision .. '\\n' .. after end
  -- First, because it is the one step that Redis may refuse: when it is out of memory.
  redis.call('XADD', KEYS[2], revision .. '-0', 'collection', collection, 'name', name, 'after', after, 'before', before[key])
  if after == '' then redis.call('HDEL', KEYS[key], name) else redis.call('HSET', KEYS[key], name, after) end
  if before[key] == '' then redis.call('SADD', KEYS[3], collection) end
end
if revision - floor > tonumber(ARGV[3]) then
  floor = string.format('%.0f', revision - ARGV[3])
  redis.call('XTRIM', KEYS[2], 'MAXLEN', ARGV[3])
end
redis.call('HSET', KEYS[1], 'revision', revision, 'floor', floor)
return revision
`;
