export { settlesWithin } from '../lifecycle/deadline.js';
