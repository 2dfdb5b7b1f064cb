import type { Plugin } from '../../sdk/index.ts';
import { awsLambda } from './aws-lambda.ts';
import { azureFunctions } from './azure-functions.ts';
import { degraphql } from './degraphql.ts';
import { openfunction } from './openfunction.ts';
import { openwhisk } from './openwhisk.ts';

export const functionPlugins: readonly Plugin[] = [awsLambda, azureFunctions, openwhisk, openfunction, degraphql];
