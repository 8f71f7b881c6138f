import { testHistoriesOn } from './traces.js'

testHistoriesOn('S3')
