import './bullmq-suite.js';
