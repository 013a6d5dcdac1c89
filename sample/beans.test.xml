<?xml version="1.0" encoding="UTF-8"?>
<!-- Replaces beans.xml in the environment "test": no security, mock payments and a throwaway database. -->
<beans xmlns="https://jakarta.ee/xml/ns/jakartaee" version="4.1" bean-discovery-mode="annotated">
  <interceptors>
    <class>AuditInterceptor</class>
    <class>TransactionInterceptor</class>
  </interceptors>
  <decorators>
    <class>PaymentLimit</class>
  </decorators>
  <alternatives>
    <stereotype>Mock</stereotype>
  </alternatives>
</beans>
