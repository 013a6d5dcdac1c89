<beans>
  <interceptors>
    <class>AuditInterceptor</class>
  </interceptors>
  <alternatives>
    <class>MockPayments</class>
  </alternatives>
</beans>
