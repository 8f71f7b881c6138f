import { createHash } from 'node:crypto'
import type { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import type * as Aws from '@aws-sdk/client-s3'
import { backoff, untilFirstSuccess } from '../async/retry.ts'
import { ownTurn } from '../async/turns.ts'
import { join } from '../bytes/writer.ts'
import { DEFAULTS } from '../defaults.ts'
import { hedged, type Attempt } from './hedge.ts'
import {
  createBucket,
  describeAnswer,
  dropIdleConnections,
  findRegion,
  nameOf,
  openClient,
  statusOf,
  type S3StoreOptions,
} from './s3-client.ts'
import type { KeyPage, ListOptions, Store } from './store.ts'

/** After this much silence a request is also sent on a new connection, and later by the time that its body may take. */
const PATIENCE = 4000
const BYTES_PER_MILLISECOND = 128
/** An upload's progress cannot be seen, so the SDK would take a large and slow one for a silent one. */
const LARGE_BYTES = 512 * 1024
/** AWS answers writes that race for a key with 409. R2 and Google take one a second, and answer the rest with 429. */
const CONTENDED = [409, 429]
const CONTENTION_TIME = 5000
const LONGEST_DELAY = 1000

type Send<T> = (s3: Aws.S3, attempt: Attempt) => Promise<T>

export type { S3StoreOptions }

/** A store in an S3 bucket, which is created on first use if it is missing. */
export function s3Store(options: S3StoreOptions = {}): Required<Store> {
  return new S3Store(options)
}

class S3Store implements Store {
  readonly #options: S3StoreOptions
  readonly #bucket: string
  readonly #prefix: string
  #region: string | undefined
  #client: Promise<Aws.S3> | undefined
  #spareClient: Promise<Aws.S3> | undefined
  #refusesConditions = false

  // Only once: a bucket that vanishes later is a failure, and must not come back as an empty one.
  readonly #connect = untilFirstSuccess(async () => {
    const region = (this.#region ??= await findRegion(this.#options, (s3) => this.#listOne(s3)))
    const s3 = await (this.#client ??= openClient(this.#options, region))
    if (!this.#options.mustExist) await this.#createMissingBucket(s3)
    return { s3, region }
  })

  constructor(options: S3StoreOptions) {
    this.#options = options
    this.#bucket = options.bucket ?? DEFAULTS.s3Bucket
    this.#prefix = options.prefix ?? DEFAULTS.s3Prefix
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#request(async (s3, { abortSignal, onProgress }) => {
      try {
        const { Body } = await s3.getObject(this.#address(key), { abortSignal })
        if (!Body) throw new Error('the answer has no body')
        const chunks: Uint8Array[] = []
        for await (const chunk of Body as Readable) {
          chunks.push(chunk as Uint8Array)
          onProgress()
        }
        return join(chunks)
      } catch (error) {
        // Not any 404: a missing bucket is one too.
        if (nameOf(error) === 'NoSuchKey') return undefined
        throw error
      }
    })
  }

  async put(key: string, value: Uint8Array): Promise<boolean> {
    const object = { ...this.#address(key), Body: value, ContentMD5: await md5(value) }
    return this.#write(value.length, async (s3, { abortSignal }) => {
      if (!this.#refusesConditions) {
        try {
          await s3.putObject({ ...object, IfNoneMatch: '*' }, { abortSignal })
          return true
        } catch (error) {
          if (statusOf(error) === 412) return false
          if (statusOf(error) !== 501 && nameOf(error) !== 'NotImplemented') throw error
          // Saving does not need the condition, since its keys are new. `yrelay check` reports such a server.
          this.#refusesConditions = true
        }
      }
      await s3.putObject(object, { abortSignal })
      return true
    })
  }

  list(prefix: string, { after, limit }: ListOptions): Promise<KeyPage> {
    // SeaweedFS lists keys outside the prefix if it is told to start outside it.
    const startsWithin = after?.startsWith(prefix) === true
    if (after !== undefined && !startsWithin && after > prefix) return Promise.resolve({ keys: [], more: false })

    return this.#request(async (s3, { abortSignal, onProgress }) => {
      const query = {
        Bucket: this.#bucket,
        Prefix: this.#prefix + prefix,
        StartAfter: startsWithin ? this.#prefix + after : undefined,
        MaxKeys: limit,
      }
      let page = await s3.listObjectsV2(query, { abortSignal })
      // S3 may answer with an empty page that is not the last, as when it passes many delete markers.
      while (page.IsTruncated && !page.Contents?.length) {
        if (!page.NextContinuationToken) throw new Error('a listing was cut short and cannot be continued')
        onProgress()
        page = await s3.listObjectsV2({ ...query, ContinuationToken: page.NextContinuationToken }, { abortSignal })
      }
      // The SDK reads any answer of 200, even a proxy's page or no body at all, as a listing with nothing in it.
      if (page.IsTruncated === undefined && page.Name === undefined) throw new Error('its answer is not a listing')
      const keys = (page.Contents ?? []).map(({ Key = '' }) => Key.slice(this.#prefix.length))
      // The same page would be asked for without end.
      if (after !== undefined && keys.includes(after)) throw new Error('it ignores start-after in a listing')
      return { keys, more: page.IsTruncated === true }
    })
  }

  delete(key: string): Promise<void> {
    return this.#write(0, async (s3, { abortSignal }) => {
      try {
        await s3.deleteObject(this.#address(key), { abortSignal })
      } catch (error) {
        // Google's answer for a missing key.
        if (nameOf(error) !== 'NoSuchKey') throw error
      }
    })
  }

  risks(): Promise<string[]> {
    return this.#request(async (s3, { abortSignal }) => {
      const bucket = { Bucket: this.#bucket }
      try {
        if ((await s3.getBucketVersioning(bucket, { abortSignal })).Status !== 'Enabled') return []
        const { Rules = [] } = await s3.getBucketLifecycleConfiguration(bucket, { abortSignal })
        if (Rules.some((rule) => this.#expiresOldVersions(rule))) return []
      } catch (error) {
        if (statusOf(error) === undefined) throw error
        // yrelay needs no right to ask this, and not every server knows the question.
        if (nameOf(error) !== 'NoSuchLifecycleConfiguration') return []
      }
      return [
        `The S3 bucket "${this.#bucket}" has versioning, and no lifecycle rule that expires noncurrent versions, so deleted content stays in it.`,
      ]
    })
  }

  async close(): Promise<void> {
    for (const s3 of [await this.#client, await this.#spareClient]) s3?.destroy()
  }

  #address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + key }
  }

  #expiresOldVersions({ Status, NoncurrentVersionExpiration, Filter, Prefix }: Aws.LifecycleRule): boolean {
    const covers = this.#prefix.startsWith(Filter?.Prefix ?? Filter?.And?.Prefix ?? Prefix ?? '')
    return Status === 'Enabled' && NoncurrentVersionExpiration !== undefined && covers
  }

  #write<T>(bytes: number, send: Send<T>): Promise<T> {
    const deadline = performance.now() + CONTENTION_TIME
    return this.#request(async (s3, attempt) => {
      for (let failures = 0; ; failures++) {
        try {
          return await send(s3, attempt)
        } catch (error) {
          if (!CONTENDED.includes(statusOf(error) ?? 0) || (failures > 0 && performance.now() > deadline)) throw error
          attempt.onProgress()
          await sleep(backoff(failures, LONGEST_DELAY))
        }
      }
    }, bytes)
  }

  async #request<T>(send: Send<T>, bytes = 0): Promise<T> {
    try {
      const { s3, region } = await this.#connect()
      return await hedged(PATIENCE + bytes / BYTES_PER_MILLISECOND, async (attempt) => {
        if (attempt.isFirst && bytes < LARGE_BYTES) return send(s3, attempt)
        // After a failover, each of them would take as long to be found out.
        if (!attempt.isFirst) dropIdleConnections(s3)
        return send(await (this.#spareClient ??= openClient(this.#options, region, { isSpare: true })), attempt)
      })
    } catch (cause) {
      throw new Error(`S3 bucket "${this.#bucket}"${describeAnswer(cause, this.#region)}`, { cause })
    }
  }

  /** Unlike HeadBucket, a listing is allowed by a policy that is limited to our prefix, and its errors have names. */
  #listOne(s3: Aws.S3): Promise<unknown> {
    return s3.listObjectsV2({ Bucket: this.#bucket, Prefix: this.#prefix, MaxKeys: 1 })
  }

  async #createMissingBucket(s3: Aws.S3): Promise<void> {
    try {
      await this.#listOne(s3)
      return
    } catch (error) {
      if (nameOf(error) !== 'NoSuchBucket') throw error
    }
    try {
      await createBucket(s3, this.#bucket)
    } catch (error) {
      // A conflict means that another process got there first.
      if (statusOf(error) !== 409) throw new Error('it is missing and could not be created', { cause: error })
    }
  }
}

async function md5(value: Uint8Array): Promise<string> {
  const slice = 1024 * 1024
  const hash = createHash('md5')
  for (let start = 0; start < value.length; start += slice) {
    if (start > 0) await ownTurn()
    hash.update(value.subarray(start, start + slice))
  }
  return hash.digest('base64')
}
