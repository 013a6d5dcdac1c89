<beans xmlns="https://jakarta.ee/xml/ns/jakartaee" version="4.0">
  <interceptors>
    <class>SecurityInterceptor</class>
  </interceptors>
  <decorators>
    <class>LoudProcessor</class>
  </decorators>
  <alternatives>
    <stereotype>Mock</stereotype>
  </alternatives>
</beans>
