<beans xmlns="https://jakarta.ee/xml/ns/jakartaee" version="4.0">
  <interceptors>
    <class>SecurityInterceptor</class>
  </interceptors>
</beans>
