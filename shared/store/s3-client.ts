import type { Agent } from 'node:http'
import type * as Aws from '@aws-sdk/client-s3'
import { DEFAULTS } from '../defaults.ts'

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

/** How AWS, MinIO, R2 and others refuse a request that is signed for the wrong region. */
const WRONG_REGION = /^(PermanentRedirect|AuthorizationHeaderMalformed|IllegalLocationConstraint|InvalidRegion)/

/** A spare client makes a new connection for each request, and leaves it to the caller to give up on a silent one. */
export async function openClient(options: S3StoreOptions, region: string, { isSpare = false } = {}): Promise<Aws.S3> {
  const { endpoint, pathStyle, credentials } = options
  const { S3 } = await import('@aws-sdk/client-s3')
  return new S3({
    endpoint,
    region,
    credentials,
    forcePathStyle: pathStyle ?? endpoint !== undefined,
    // Many S3 servers refuse the SDK's newer checksums. All of them know Content-MD5.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: {
      connectionTimeout: 5000,
      socketTimeout: isSpare ? 0 : 30_000,
      httpAgent: { keepAlive: !isSpare },
      httpsAgent: { keepAlive: !isSpare },
    },
  })
}

export function dropIdleConnections(s3: Aws.S3): void {
  const handler = s3.config.requestHandler as { httpHandlerConfigs?(): { httpAgent?: Agent; httpsAgent?: Agent } }
  const { httpAgent, httpsAgent } = handler.httpHandlerConfigs?.() ?? {}
  const sockets = [httpAgent, httpsAgent].flatMap((agent) => Object.values(agent?.freeSockets ?? {}).flat())
  for (const socket of sockets) socket?.destroy()
}

/** The SDK names the region as the bucket's location. Ceph signs for any region, but knows only its own locations. */
export async function createBucket(s3: Aws.S3, Bucket: string): Promise<void> {
  try {
    await s3.createBucket({ Bucket })
  } catch (error) {
    if (nameOf(error) !== 'InvalidLocationConstraint') throw error
    const { CreateBucketCommand } = await import('@aws-sdk/client-s3')
    const command = new CreateBucketCommand({ Bucket })
    command.middlewareStack.add((next) => (args) => next({ ...args, input: { Bucket } }), {
      step: 'serialize',
      priority: 'high',
    })
    await s3.send(command)
  }
}

/**
 * The region to sign for. Platforms set `AWS_REGION` to where the process runs, which need not be where its bucket is,
 * so us-east-1 is used if the server takes that and not the SDK's.
 */
export async function findRegion(options: S3StoreOptions, attempt: (s3: Aws.S3) => Promise<unknown>): Promise<string> {
  if (options.region !== undefined) return options.region
  const configured = await configuredRegion()
  if (configured === DEFAULTS.s3Region) return configured

  async function isRefused(region: string): Promise<boolean> {
    const s3 = await openClient(options, region)
    try {
      await attempt(s3)
      return false
    } catch (error) {
      // Any other answer comes again, and is reported, when the store is used.
      if ((statusOf(error) ?? 500) >= 500) throw error
      return isWrongRegion(error) || nameOf(error) === 'SignatureDoesNotMatch'
    } finally {
      s3.destroy()
    }
  }
  return (await isRefused(configured)) && !(await isRefused(DEFAULTS.s3Region)) ? DEFAULTS.s3Region : configured
}

/** The SDK's own search, but for its last step: away from EC2, asking the instance's metadata would delay each start. */
async function configuredRegion(): Promise<string> {
  const { loadConfig, NODE_REGION_CONFIG_OPTIONS, NODE_REGION_CONFIG_FILE_OPTIONS } =
    await import('@smithy/core/config')
  return loadConfig({ ...NODE_REGION_CONFIG_OPTIONS, default: DEFAULTS.s3Region }, NODE_REGION_CONFIG_FILE_OPTIONS)()
}

/** What the server answered, if it did, as the end of a sentence. */
export function describeAnswer(error: unknown, region: string | undefined): string {
  const status = statusOf(error)
  if (status === undefined) return ''
  const answer = ` answered ${status} ${nameOf(error)}`
  if (!isWrongRegion(error)) return answer
  const { $response, Region } = error as Aws.S3ServiceException & { Region?: string }
  const actual = $response?.headers['x-amz-bucket-region'] ?? Region
  return `${answer} to a request for the region ${region}. Set S3_REGION to ${actual ?? "the bucket's region"}`
}

function isWrongRegion(error: unknown): boolean {
  return statusOf(error) === 301 || WRONG_REGION.test(nameOf(error) ?? '')
}

export function nameOf(error: unknown): string | undefined {
  return error instanceof Error ? error.name : undefined
}

export function statusOf(error: unknown): number | undefined {
  return (error as Partial<Aws.S3ServiceException> | undefined)?.$metadata?.httpStatusCode
}
