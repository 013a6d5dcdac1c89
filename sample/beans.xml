<?xml version="1.0" encoding="UTF-8"?>
<!-- Production, and every environment that has no file of its own. -->
<beans xmlns="https://jakarta.ee/xml/ns/jakartaee" version="4.1" bean-discovery-mode="annotated">
  <!-- Outermost first: a refused call opens no transaction, and the audit line tells whether the commit worked. -->
  <interceptors>
    <class>SecurityInterceptor</class>
    <class>AuditInterceptor</class>
    <class>TransactionInterceptor</class>
  </interceptors>
  <decorators>
    <class>PaymentLimit</class>
  </decorators>
</beans>
