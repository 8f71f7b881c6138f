import { unescape } from 'node:querystring'
import { DEFAULTS } from '../../../shared/defaults.ts'
import { openPostgres } from '../../../shared/store/postgres-pool.ts'
import { Mistake } from '../../mistake.ts'
import { usesS3 } from '../../settings/rules.ts'
import type { Settings } from '../../settings/schema.ts'
import { isBucketUrl, keysIn, openBucket } from '../bucket.ts'

const MOST_LISTINGS = 8
const PAGE_SIZE = 1000

/** `path` is what a client dialled, still percent-encoded. Keys in S3 and Redis encode it once more. */
export interface Address {
  path: string
  docid: string
}

export interface OldStore {
  addresses(): AsyncGenerator<Address>
  /** V2 updates. */
  read(address: Address): Promise<{ label: string; bytes: Uint8Array }[]>
}

export function keyOf({ path, docid }: Address, separator: string): string {
  return encodeURIComponent(path) + separator + encodeURIComponent(docid)
}

export async function openOldStore(place: string, settings: Settings): Promise<OldStore> {
  if (isBucketUrl(place)) return inS3(place, settings)
  if (/^postgres(ql)?:\/\//.test(place)) return inPostgres(place)
  if (place)
    throw new Mistake("y-redis's store is named as s3://bucket, https://host/bucket or postgres://host/database.")
  if (usesS3(settings)) return inS3(`s3://${settings.S3_BUCKET ?? DEFAULTS.s3Bucket}`, settings)
  if (settings.POSTGRES) return inPostgres(settings.POSTGRES)
  throw new Mistake('Set the S3_ settings or POSTGRES as y-redis had them.')
}

function inS3(url: string, settings: Settings): OldStore {
  const { bucket } = openBucket(url, settings)
  return {
    async *addresses() {
      let last: string | undefined
      for await (const key of keysIn(bucket, '')) {
        // The bucket may hold yrelay's own keys too. They have more parts, but for those of `yrelay check`.
        const [, folder, path, docid] = /^(([^/]+)\/([^/]+))\/[^/]+$/.exec(key) ?? []
        if (!path || !docid || folder === last || key.startsWith(`${settings.S3_PREFIX}checks/`)) continue
        last = folder
        yield { path: unescape(path), docid: unescape(docid) }
      }
    },

    async read(address) {
      // A y-redis worker that still runs replaces objects.
      for (let attempt = 0; attempt < MOST_LISTINGS; attempt++) {
        const objects = []
        for await (const key of keysIn(bucket, `${keyOf(address, '/')}/`))
          objects.push({ label: key, bytes: await bucket.get(key) })
        if (objects.every((object): object is { label: string; bytes: Uint8Array } => !!object.bytes)) return objects
      }
      throw new Error('its objects are replaced faster than they can be read')
    },
  }
}

async function inPostgres(url: string): Promise<OldStore> {
  const warn = (fields: { cause?: string }, message: string): void =>
    console.error(fields.cause ? `${message}: ${fields.cause}` : message)
  const pool = await openPostgres({ url, logger: { warn }, max: 4 })
  return {
    async *addresses() {
      const sql = `SELECT DISTINCT room AS path, doc AS docid FROM yredis_docs_v1
                   WHERE (room, doc) > ($1, $2) ORDER BY room, doc LIMIT ${PAGE_SIZE}`
      for (let after: Address | undefined = { path: '', docid: '' }; after;) {
        const rows: Address[] = await pool.query<Address>(sql, [after.path, after.docid])
        yield* rows
        after = rows.at(-1)
      }
    },

    async read({ path, docid }) {
      const sql = `SELECT 'row ' || r AS label, update AS bytes FROM yredis_docs_v1 WHERE room = $1 AND doc = $2`
      return pool.query<{ label: string; bytes: Uint8Array }>(sql, [path, docid])
    },
  }
}
