export { parseBeansXml } from './descriptor/parse-beans-xml.js';
export { DeploymentError } from './problems/deployment-error.js';
