<beans>
  <interceptors>
    <class>SecurtyInterceptor</class>
    <class>Clock</class>
  </interceptors>
</beans>
