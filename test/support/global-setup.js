import { startPostgres } from './services/postgres.js'
import { startS3 } from './services/s3.js'

/** Postgres and S3 take seconds to start, so all tests share them. Each test starts its own Redis. */
export default async function setUp({ provide }) {
  const [postgres, s3] = await Promise.all([startPostgres({ fsync: 'off' }), startS3()])
  provide('services', { postgres: postgres.url, s3: s3.url })
  return async () => {
    await Promise.all([postgres.stop(), s3.stop()])
  }
}
