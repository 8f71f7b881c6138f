import { createHash } from 'node:crypto'
import { ownTurn } from '../async/turns.ts'
import type * as Aws from '@aws-sdk/client-s3'
import { untilFirstSuccess } from '../async/retry.ts'
import { DEFAULTS } from '../defaults.ts'
import type { KeyPage, ListOptions, Store } from './store.ts'

export interface S3StoreOptions {
  /** A URL. Leave it out for AWS. */
  endpoint?: string
  bucket?: string
  /** Without it, the region of `AWS_REGION` or of the AWS profile, or else us-east-1. */
  region?: string
  /** Whether the bucket is named in the path, not in the host name. By default it is, if there is an `endpoint`. */
  pathStyle?: boolean
  /** Put in front of every key. */
  prefix?: string
  /** Without them, the AWS SDK's credential chain is used. */
  credentials?: { accessKeyId: string; secretAccessKey: string }
  /** @internal For a bucket that is only read. */
  mustExist?: boolean
}

/** A store in an S3 bucket, which is created on first use if it is missing. */
export function s3Store(options: S3StoreOptions = {}): Required<Store> {
  return new S3Store(options)
}

class S3Store implements Store {
  readonly #options: S3StoreOptions
  readonly #bucket: string
  readonly #prefix: string
  #client: Promise<Aws.S3> | undefined
  #refusesConditions = false

  // Only once: a bucket that vanishes later is a failure, and must not come back as an empty one.
  readonly #connect = untilFirstSuccess(async () => {
    const s3 = await (this.#client ??= openClient(this.#options))
    if (!this.#options.mustExist) await this.#createMissingBucket(s3)
    return s3
  })

  constructor(options: S3StoreOptions) {
    this.#options = options
    this.#bucket = options.bucket ?? DEFAULTS.s3Bucket
    this.#prefix = options.prefix ?? DEFAULTS.s3Prefix
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#request(async (s3) => {
      try {
        const { Body } = await s3.getObject(this.#address(key))
        if (!Body) throw new Error('the answer has no body')
        return await Body.transformToByteArray()
      } catch (error) {
        // Not any 404: a missing bucket is one too.
        if (nameOf(error) === 'NoSuchKey') return undefined
        throw error
      }
    })
  }

  put(key: string, value: Uint8Array): Promise<boolean> {
    return this.#request(async (s3) => {
      const object = { ...this.#address(key), Body: value, ContentMD5: await md5(value) }
      if (!this.#refusesConditions) {
        try {
          await s3.putObject({ ...object, IfNoneMatch: '*' })
          return true
        } catch (error) {
          if (statusOf(error) === 412) return false
          if (statusOf(error) !== 501 && nameOf(error) !== 'NotImplemented') throw error
          // Saving does not need the condition, since its keys are new. `yrelay check` reports such a server.
          this.#refusesConditions = true
        }
      }
      await s3.putObject(object)
      return true
    })
  }

  list(prefix: string, { after, limit }: ListOptions): Promise<KeyPage> {
    // SeaweedFS lists keys outside the prefix if it is told to start outside it.
    const startsWithin = after?.startsWith(prefix) === true
    if (after !== undefined && !startsWithin && after > prefix) return Promise.resolve({ keys: [], more: false })

    return this.#request(async (s3) => {
      const query = {
        Bucket: this.#bucket,
        Prefix: this.#prefix + prefix,
        StartAfter: startsWithin ? this.#prefix + after : undefined,
        MaxKeys: limit,
      }
      let page = await s3.listObjectsV2(query)
      // S3 may answer with an empty page that is not the last, as when it passes many delete markers.
      while (page.IsTruncated && !page.Contents?.length) {
        if (!page.NextContinuationToken) throw new Error('a listing was cut short and cannot be continued')
        page = await s3.listObjectsV2({ ...query, ContinuationToken: page.NextContinuationToken })
      }
      // The SDK reads any answer of 200, even a proxy's page or no body at all, as a listing with nothing in it.
      if (page.IsTruncated === undefined && page.Name === undefined) throw new Error('its answer is not a listing')
      const keys = (page.Contents ?? []).map(({ Key = '' }) => Key.slice(this.#prefix.length))
      return { keys, more: page.IsTruncated === true }
    })
  }

  async delete(key: string): Promise<void> {
    await this.#request((s3) => s3.deleteObject(this.#address(key)))
  }

  risks(): Promise<string[]> {
    return Promise.resolve([])
  }

  async close(): Promise<void> {
    const s3 = await this.#client
    s3?.destroy()
  }

  #address(key: string): { Bucket: string; Key: string } {
    return { Bucket: this.#bucket, Key: this.#prefix + key }
  }

  async #request<T>(send: (s3: Aws.S3) => Promise<T>): Promise<T> {
    try {
      return await send(await this.#connect())
    } catch (cause) {
      const status = statusOf(cause)
      const answer = status === undefined ? '' : ` answered ${status} ${nameOf(cause)}`
      throw new Error(`S3 bucket "${this.#bucket}"${answer}`, { cause })
    }
  }

  async #createMissingBucket(s3: Aws.S3): Promise<void> {
    try {
      // Unlike HeadBucket, a listing is allowed by a policy that is limited to our prefix, and its errors have names.
      await s3.listObjectsV2({ Bucket: this.#bucket, Prefix: this.#prefix, MaxKeys: 1 })
      return
    } catch (error) {
      if (nameOf(error) !== 'NoSuchBucket') throw error
    }
    // AWS wants to be told every region but its first.
    const region = await s3.config.region()
    const location = { LocationConstraint: region as Aws.BucketLocationConstraint }
    const needsLocation = this.#options.endpoint === undefined && region !== 'us-east-1'
    try {
      await s3.createBucket({ Bucket: this.#bucket, CreateBucketConfiguration: needsLocation ? location : undefined })
    } catch (error) {
      // A conflict means that another process got there first.
      if (statusOf(error) !== 409) throw new Error('it is missing and could not be created', { cause: error })
    }
  }
}

async function openClient({ endpoint, region, pathStyle, credentials }: S3StoreOptions): Promise<Aws.S3> {
  const { S3 } = await import('@aws-sdk/client-s3')
  return new S3({
    endpoint,
    region: region ?? (await configuredRegion()),
    credentials,
    forcePathStyle: pathStyle ?? endpoint !== undefined,
    // Many S3 servers refuse the SDK's newer checksums. All of them know Content-MD5.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 5000, socketTimeout: 30_000 },
  })
}

/** The SDK's own search, but for its last step: away from EC2, asking the instance's metadata would delay each start. */
async function configuredRegion(): Promise<string> {
  const { loadConfig, NODE_REGION_CONFIG_OPTIONS, NODE_REGION_CONFIG_FILE_OPTIONS } =
    await import('@smithy/core/config')
  return loadConfig({ ...NODE_REGION_CONFIG_OPTIONS, default: DEFAULTS.s3Region }, NODE_REGION_CONFIG_FILE_OPTIONS)()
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

function nameOf(error: unknown): string | undefined {
  return error instanceof Error ? error.name : undefined
}

function statusOf(error: unknown): number | undefined {
  return (error as Partial<Aws.S3ServiceException> | undefined)?.$metadata?.httpStatusCode
}
