<beans>
  <interceptors>
    <class>AuditInterceptor</class>
    <class>SecurityInterceptor</class>
  </interceptors>
</beans>
