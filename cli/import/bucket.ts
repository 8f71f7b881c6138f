import { unescape } from 'node:querystring'
import { s3Store } from '../../shared/store/s3.ts'
import type { Store } from '../../shared/store/store.ts'
import { Mistake } from '../mistake.ts'
import { s3Options } from '../services.ts'
import type { Settings } from '../settings/schema.ts'

const PAGE_SIZE = 1000

export type Bucket = Pick<Store, 'get' | 'list'>

export function isBucketUrl(place: string): boolean {
  return /^(s3|https?):\/\//.test(place)
}

/** `s3://bucket/prefix` is on the server that the settings name, and `https://host/bucket/prefix` names its own. */
export function openBucket(url: string, settings: Settings): { bucket: Bucket; prefix: string } {
  const [, endpoint, name, prefix = ''] = /^(?:s3:\/|(https?:\/\/[^/]+))\/([\w.-]+)(?:\/(.*))?$/s.exec(url) ?? []
  if (!name) throw new Mistake('A bucket is named as s3://bucket/prefix or https://host/bucket/prefix.')
  const options = { ...s3Options(settings), ...(endpoint && { endpoint }), bucket: name, prefix: '', mustExist: true }
  return { bucket: s3Store(options), prefix: endpoint ? unescape(prefix) : prefix }
}

export async function* keysIn(bucket: Bucket, prefix: string): AsyncGenerator<string> {
  for (let after: string | undefined, more = true; more;) {
    const page = await bucket.list(prefix, { after, limit: PAGE_SIZE })
    yield* page.keys
    after = page.keys.at(-1)
    more = page.more
  }
}
