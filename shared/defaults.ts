const MiB = 1024 * 1024

/** Shared by the settings of the command line and the options of the library. Milliseconds and bytes. */
export const DEFAULTS = {
  port: 3002,
  redisPrefix: 'y',
  s3Bucket: 'ydocs',
  s3Region: 'us-east-1',
  s3Prefix: 'yrelay/',
  saveDelay: 10_000,
  keepSavedFor: 60_000,
  lease: 15_000,
  recheckInterval: 60_000,
  versionKeep: 50,
  cacheBytes: 256 * MiB,
  maxMessageBytes: 100 * MiB,
  maxDocumentBytes: 256 * MiB,
  maxUpdatesPerSecond: 5000,
} as const
